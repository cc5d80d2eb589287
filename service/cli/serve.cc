#include <csignal>
#include <cstdio>

#include "service/cli/commands.h"

namespace ila::cli {

void Serve(const Shared& shared, ServerOptions options) {
  // Blocked before any thread starts, so that only the wait below sees them.
  sigset_t stop;
  sigemptyset(&stop);
  sigaddset(&stop, SIGINT);
  sigaddset(&stop, SIGTERM);
  pthread_sigmask(SIG_BLOCK, &stop, nullptr);

  options.compute = shared.compute;
  options.defaults = shared.config.options;
  const std::unique_ptr<Server> server = Take(Server::Start(options));
  std::printf("listening on %s with %s\n", server->address().c_str(), server->backend_name().c_str());
  std::fflush(stdout);
  int signal = 0;
  sigwait(&stop, &signal);
}

}  // namespace ila::cli
