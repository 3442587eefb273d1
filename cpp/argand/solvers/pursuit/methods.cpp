#include "argand/solvers/pursuit/methods.hpp"

#include <array>
#include <stdexcept>

namespace argand {
namespace {

template <class T>
struct Method {
  const char* name;
  void (*run)(const PursuitRun<T>&);
};

template <class T>
const Method<T>& find(const Settings& settings) {
  static constexpr auto kMethods = std::to_array<Method<T>>({
      {"auto", pursuit_automatic<T>},
      {"working_set", pursuit_working_set<T>},
      {"admm", pursuit_admm<T>},
      {"irls", pursuit_irls<T>},
  });
  for (const Method<T>& method : kMethods) {
    if (settings.method == method.name) return method;
  }
  throw std::invalid_argument("unknown method " + settings.method);
}

}  // namespace

template <class T>
void run_pursuit_method(const PursuitRun<T>& run) {
  find<T>(run.settings).run(run);
}

const char* pursuit_method_name(const Settings& settings) {
  return settings.method == "auto" ? "working_set" : find<double>(settings).name;
}

#define ARGAND_INSTANTIATE(T) template void run_pursuit_method(const PursuitRun<T>&);
ARGAND_FOR_EACH_SCALAR(ARGAND_INSTANTIATE)

}  // namespace argand
