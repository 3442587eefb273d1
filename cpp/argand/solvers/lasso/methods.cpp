#include "argand/solvers/lasso/methods.hpp"

#include <array>
#include <stdexcept>

namespace argand {
namespace {

template <class T>
struct Method {
  const char* name;
  void (*run)(const LassoRun<T>&);
};

template <class T>
const Method<T>& find(const Settings& settings) {
  static constexpr auto kMethods = std::to_array<Method<T>>({
      {"auto", automatic<T>},
      {"working_set", working_set<T>},
      {"ista", ista<T>},
      {"fista", fista<T>},
      {"admm", lasso_admm<T>},
      {"cd", cyclic_descent<T>},
      {"subgradient", subgradient<T>},
      {"accelerated_subgradient", accelerated_subgradient<T>},
      {"irls", lasso_irls<T>},
      {"camp", lasso_camp<T>},
  });
  for (const Method<T>& method : kMethods) {
    if (settings.method == method.name) return method;
  }
  throw std::invalid_argument("unknown method " + settings.method);
}

}  // namespace

template <class T>
void run_lasso_method(const LassoRun<T>& run) {
  find<T>(run.settings).run(run);
}

const char* lasso_method_name(const Settings& settings) {
  return settings.method == "auto" ? "working_set" : find<double>(settings).name;
}

#define ARGAND_INSTANTIATE(T) template void run_lasso_method(const LassoRun<T>&);
ARGAND_FOR_EACH_SCALAR(ARGAND_INSTANTIATE)

}  // namespace argand
