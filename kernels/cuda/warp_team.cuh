// Spreads the solver's products over a warp. Its first thread runs the solver, and hands the others their jobs through
// shared memory. Doubles issue for a whole warp at a time, so eight dot products then cost what one did.
#pragma once

#include "kernels/cuda/tally.cuh"
#include "kernels/solver/projection.h"

namespace ila::kernels::cuda {

// It has no constructor, so that it can be in shared memory. What its jobs point to must not be a thread's own.
class WarpTeam {
 public:
  // Every thread of the block's first warp must call it. Only the first runs `lead`.
  template <typename Lead>
  __device__ void Run(Lead lead) {
    if (threadIdx.x == 0) {
      lead();
      Hand({});
    } else {
      while (Help()) continue;
    }
  }

  __device__ void Dots(const ProjectionVector* vectors, int step_bytes, int count, const ProjectionVector& with,
                       double* dots) {
    if (count > 0) Hand({vectors, step_bytes, count, with.data(), dots});
  }

  __device__ void Subtract(const ProjectionVector* vectors, int count, const double* weights, ProjectionVector& from) {
    if (count > 0) Hand({vectors, 0, count, weights, from.data()});
  }

 private:
  struct Job {
    const ProjectionVector* vectors;  // Null when there are no more jobs.
    int step_bytes;                   // Zero for Subtract.
    int count;
    const double* in;
    double* out;
  };

  __device__ void Hand(const Job& job) {
    job_ = job;
    __syncwarp();
    __syncwarp();
  }

  __device__ bool Help() const {
    __syncwarp();
    const Job job = job_;
    const int helper = static_cast<int>(threadIdx.x) - 1;
    for (int k = helper; job.step_bytes > 0 && k < job.count; k += kWarpThreads - 1) {
      const ProjectionVector& vector = VectorAt(job.vectors, job.step_bytes, k);
      double sum = 0;
      for (int n = 0; n < kProjectionSize; ++n) sum += vector[n] * job.in[n];
      job.out[k] = sum;
    }
    if (job.step_bytes == 0 && helper < kProjectionSize) {
      for (int k = 0; k < job.count; ++k) job.out[helper] -= job.in[k] * job.vectors[k][helper];
    }
    __syncwarp();
    return job.vectors != nullptr;
  }

  Job job_;
};

}  // namespace ila::kernels::cuda
