// Runs a Gauss-Newton fit to its end on the device, with no word from the host between its steps.
//
// A Fit has a type State with open() and Advance(NormalSums&), and the members `count`, `table`, Start(State&) and
// StoreRows(const State&, first, step), which leaves those landmarks' weighted rows in the table.
#pragma once

#include <algorithm>
#include <new>

#include "kernels/cuda/tally.cuh"

namespace ila::kernels::cuda {

using TriangleTally = Tally<kRowLength*(kRowLength + 1) / 2, 0>;

// This block's part of the upper triangle.
template <typename Fit>
__device__ void SumRows(const Fit& fit, const typename Fit::State& state, float* out) {
  fit.StoreRows(state, ThreadIndex(), GridThreads());
  TriangleTally tally{};
  for (int i = ThreadIndex(); i < fit.count; i += GridThreads()) {
    std::array<float, kRowLength> row;
    ILA_UNROLL
    for (int n = 0; n < kRowLength; ++n) row[n] = *fit.table.At(pixel_column::kRow + n, i);
    ILA_UNROLL
    for (int a = 0; a < kRowLength; ++a) {
      ILA_UNROLL
      for (int b = 0; b <= a; ++b) tally.entries[a * (a + 1) / 2 + b] += row[a] * row[b];
    }
  }
  tally.ReduceBlock(out);
}

// A thread is an entry of the sums, and then the first takes the step. Every thread must call it.
template <typename State>
__device__ void TakeStep(const float* partials, int blocks, State& state) {
  __shared__ NormalSums sums;
  if (const int entry = static_cast<int>(threadIdx.x); entry < kRowLength * kRowLength) {
    const int a = std::max(entry / kRowLength, entry % kRowLength);
    const int b = std::min(entry / kRowLength, entry % kRowLength);
    double sum = 0;
    for (int block = 0; block < blocks; ++block) sum += partials[block * TriangleTally::kSize + a * (a + 1) / 2 + b];
    sums[entry] = sum;
  }
  __syncthreads();
  if (threadIdx.x == 0 && state.open()) state.Advance(sums);
  __syncthreads();
}

template <typename Fit>
__global__ void __launch_bounds__(kBlockThreads, 1) BeginFitKernel(Fit fit, bool to_end, typename Fit::State* state) {
  __shared__ std::array<float, TriangleTally::kSize> triangle;
  if (threadIdx.x == 0) fit.Start(*state);
  __syncthreads();
  while (to_end && state->open()) {
    SumRows(fit, *state, triangle.data());
    TakeStep(triangle.data(), 1, *state);
  }
}

template <typename Fit>
__global__ void __launch_bounds__(kBlockThreads, 1)
    SumKernel(Fit fit, const typename Fit::State* state, float* partials) {
  if (state->open()) SumRows(fit, *state, TriangleTally::PartialOfBlock(partials));
}

template <typename State>
__global__ void __launch_bounds__(kBlockThreads, 1) StepKernel(const float* partials, int blocks, State* state) {
  TakeStep(partials, blocks, *state);
}

// A small fit is one launch of one block. A large one has all of its steps queued on whole grids, which return at once
// when it is done.
template <typename Fit>
void QueueFit(const Fit& fit, int most_steps, typename Fit::State* state, Buffer<float>& partials, Stream& stream) {
  const bool small = fit.count <= kMostForOneBlock;
  stream.Launch(BeginFitKernel<Fit>, dim3(1), fit, small, state);
  if (small) return;
  const int blocks = BlocksFor(fit.count);
  partials.Reserve(std::size_t{kMostBlocks} * TriangleTally::kSize, stream);
  for (int step = 0; step < most_steps; ++step) {
    stream.Launch(SumKernel<Fit>, dim3(blocks), fit, state, partials.get());
    stream.Launch(StepKernel<typename Fit::State>, dim3(1), partials.get(), blocks, state);
  }
}

}  // namespace ila::kernels::cuda
