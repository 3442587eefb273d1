// The extended LASSO, min |A x - b|^2 / 2 + lam P(y) subject to F x - c = G y, with P a weighted L1 norm. Any (u, v)
// with A^H u = F^H v and P*(G^H v) <= lam proves the bound Re u^H b - |u|^2 / 2 - Re v^H c.
#pragma once

#include "argand/penalties/analysis.hpp"

namespace argand::extended {

// K problems in the caller's units, with a column or an entry for each. The operators must know their columns' norms.
template <class T>
struct Problem {
  const Prepared<T>& a;
  AnalysisPenalty<T> penalty;  // P and F
  const Prepared<T>* g;        // null is I
  In<T> b, c;
  In<double> lam;
};

template <class T>
struct Answer {
  In<T> x, y;   // as they are returned
  Out<T> u, v;  // a guess, which is scaled to be feasible and then rounded
  bool single;  // the precision in which all four are returned
};

// Read by position in extended/automatic.py.
struct Verdict {
  double objective, gap, primal_residual, dual_residual;
  double error;  // what must fall to tol
  double room;   // the part of lam that the rounding of G^H v takes up
};

template <class T>
std::vector<Verdict> certify(const Problem<T>& problem, const Answer<T>& answer);

}  // namespace argand::extended
