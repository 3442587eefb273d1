#include "argand/engines/message_passing.hpp"
#include "argand/solvers/lasso/methods.hpp"

namespace argand {

template <class T>
void lasso_camp(const LassoRun<T>& run) {
  constexpr Index kPatience = 1000;
  run.monitor.begin("camp", kPatience);
  MessagePassing<T> passing(run.problem, run.x, run.settings);
  while (run.monitor.keep_going(passing.certify(run.certificate))) {
    if (!passing.step_towards_lam()) return run.monitor.stop(Status::kDiverged);
  }
}

ARGAND_FOR_EACH_SCALAR(ARGAND_METHOD, lasso_camp, LassoRun)

}  // namespace argand
