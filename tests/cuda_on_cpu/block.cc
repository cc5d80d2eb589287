// One block's threads, as fibers.
#include <cuda_runtime.h>

#include <algorithm>
#include <array>
#include <boost/context/fiber.hpp>
#include <boost/context/protected_fixedsize_stack.hpp>
#include <span>
#include <vector>

namespace pretend {
namespace {

using boost::context::fiber;

constexpr unsigned kWarp = 32;
constexpr unsigned kMostThreads = 1024;
constexpr std::size_t kStackBytes = 1 << 18;

enum class Waits : std::uint8_t { kNothing, kShuffle, kBarrier, kNextBlock };

struct Thread {
  fiber own;
  fiber scheduler;
  Waits waits = Waits::kNextBlock;
  float offered = 0;
  float received = 0;
  unsigned offset = 0;
};

struct Block {
  std::array<Thread, kMostThreads> threads;
  const std::function<void()>* body = nullptr;
  bool backward = false;
};

// Never destroyed, since that would unwind the fibers.
Block& block() {
  static auto* const kBlock = new Block();
  return *kBlock;
}

void Wait(Waits waits) {
  Thread& thread = block().threads[threadIdx.x];
  thread.waits = waits;
  thread.scheduler = std::move(thread.scheduler).resume();
}

void Resume(unsigned index) {
  Thread& thread = block().threads[index];
  if (!thread.own) {
    thread.own =
        fiber(std::allocator_arg, boost::context::protected_fixedsize_stack(kStackBytes), [&thread](fiber&& scheduler) {
          thread.scheduler = std::move(scheduler);
          while (block().body != nullptr) {
            (*block().body)();
            Wait(Waits::kNextBlock);
          }
          return std::move(thread.scheduler);
        });
  }
  threadIdx.x = index;
  thread.own = std::move(thread.own).resume();
}

// Until all of its threads are at a barrier or have ended.
void RunWarp(unsigned first) {
  const std::span lanes = std::span(block().threads).subspan(first, kWarp);
  for (;;) {
    for (unsigned lane = 0; lane < kWarp; ++lane) {
      if (lanes[lane].waits == Waits::kNothing) Resume(first + lane);
    }
    const auto shuffling =
        std::count_if(lanes.begin(), lanes.end(), [](const Thread& lane) { return lane.waits == Waits::kShuffle; });
    if (shuffling == 0) return;
    if (shuffling < kWarp) Misuse("only part of a warp reached a shuffle");
    for (unsigned lane = 0; lane < kWarp; ++lane) {
      const unsigned source = lane + lanes[lane].offset;
      lanes[lane].received = lanes[source < kWarp ? source : lane].offered;
      lanes[lane].waits = Waits::kNothing;
    }
  }
}

}  // namespace

void RunBlock(unsigned threads, const std::function<void()>& thread) {
  if (threads % kWarp != 0 || threads > kMostThreads) Misuse("a block must be up to 32 whole warps");
  block().body = &thread;
  block().backward = !block().backward;  // A race may need either order to show.
  const std::span all = std::span(block().threads).first(threads);
  for (;;) {
    for (Thread& one : all) one.waits = Waits::kNothing;
    for (unsigned first = 0; first < threads; first += kWarp)
      RunWarp(block().backward ? threads - kWarp - first : first);
    const auto waiting =
        std::count_if(all.begin(), all.end(), [](const Thread& one) { return one.waits == Waits::kBarrier; });
    if (waiting == 0) return;
    if (waiting < threads) Misuse("only part of a block reached a barrier");
  }
}

void Barrier() { Wait(Waits::kBarrier); }

float ShuffleDown(float value, unsigned offset) {
  Thread& thread = block().threads[threadIdx.x];
  thread.offered = value;
  thread.offset = offset;
  Wait(Waits::kShuffle);
  return thread.received;
}

}  // namespace pretend
