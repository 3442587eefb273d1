#include "argand/engines/irls.hpp"

#include "argand/solvers/lasso/methods.hpp"

namespace argand {

template <class T>
void lasso_irls(const LassoRun<T>& run) {
  run.monitor.begin("irls", kIrlsPatience);
  Irls<T> irls(run, run.problem.lam, run.problem.ridge, 1);
  while (run.monitor.keep_going(irls.certify(run.certificate))) {
    irls.advance(run.monitor.score().gap * run.monitor.score().objective);
  }
}

ARGAND_FOR_EACH_SCALAR(ARGAND_METHOD, lasso_irls, LassoRun)

}  // namespace argand
