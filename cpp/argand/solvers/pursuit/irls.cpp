#include "argand/engines/irls.hpp"

#include "argand/solvers/pursuit/methods.hpp"

namespace argand {

template <class T>
void pursuit_irls(const PursuitRun<T>& run) {
  run.monitor.begin("irls", kIrlsPatience);
  Irls<T> irls(run, 1, 0, 0);
  while (run.monitor.keep_going(irls.certify(run.certificate))) {
    // An infeasible start may lie below the optimum, so progress counts from the first feasible x.
    if (run.monitor.iteration() == 1) {
      run.monitor.begin("irls", kIrlsPatience);
      if (!run.monitor.keep_going(run.certificate.score())) return;
    }
    irls.advance(std::abs(run.monitor.score().objective - run.certificate.bound()));
  }
}

ARGAND_FOR_EACH_SCALAR(ARGAND_METHOD, pursuit_irls, PursuitRun)

}  // namespace argand
