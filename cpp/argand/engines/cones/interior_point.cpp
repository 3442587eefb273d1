#include "argand/engines/cones/interior_point.hpp"

#include <algorithm>

#include "argand/kernels/products.hpp"
#include "argand/kernels/vectors.hpp"

namespace argand::cones {

template <class W>
InteriorPoint<W>::InteriorPoint(In<W> b, In<double> weights, bool careful)
    : b_(b), terms_(b.rows()), cones_(weights.rows()), careful_(careful) {
  for (Index i = 0; i < cones_; ++i) terms_[b.rows() - cones_ + i].dual.head = weights[i];
}

template <class W>
Out<W> InteriorPoint<W>::reserve(Index count) {
  if (columns() + count > a_.cols()) {
    auto wider = Matrix<W>::padded(b_.rows(), columns() + std::max(count, columns() / 2));
    if (columns() > 0) copy(a(), wider.col_range(0, columns()));
    a_.swap(wider);
  }
  return a_.col_range(columns(), count);
}

template <class W>
void InteriorPoint<W>::admit(double limit, W correlation) {
  Term<W>& term = terms_.emplace_back();
  if (limit == 0) return;
  ++cones_;
  const W share = correlation / std::max(limit, modulus(correlation) / kAdmitted);
  term.dual = Point<W>{1, -share} * limit;
  term.primal = Point<W>{1, share} * (mu_ / limit / (1 - abs2(share)));
}

template <class W>
void InteriorPoint<W>::restart(In<W> x) {
  const Index m = b_.rows();
  const Matrix<W> r = copy_of(b_);
  multiply(a(), x, r, Update::kSubtract);
  double objective = 0;
  for (Index i = 0; i < std::ssize(terms_); ++i) {
    Term<W>& term = terms_[i];
    term.primal.tail = i < m ? r[i] : x[i - m];
    term.dual.tail = i < m && !conic(term) ? -r[i] : W{0};
    objective += term.dual.head * modulus(term.primal.tail) + abs2(term.dual.tail) / 2;
  }
  mu_ = objective / static_cast<double>(cones_);
  for (Term<W>& term : terms_) term.primal.head = conic(term) ? modulus(term.primal.tail) + mu_ / term.dual.head : 0;
}

template <class W>
double InteriorPoint<W>::complementarity() const {
  return mu_ * static_cast<double>(cones_);
}

template <class W>
const NewtonSystem<W>& InteriorPoint<W>::factorise(Systems& room) const {
  const std::span<const Stretch<W>> d = std::span(stretches_).first(b_.rows());
  const std::span<const Stretch<W>> e = std::span(stretches_).subspan(b_.rows());
  if (careful_ && columns() > 0 && StiffSystem<W>::affordable(b_.rows(), columns())) {
    const auto& system = room.template emplace<StiffSystem<W>>(a(), d, e);
    if (system.factorised()) return system;
  }
  return room.template emplace<NormalEquations<W>>(a(), d, e);
}

template <class W>
void InteriorPoint<W>::linearise() {
  const Index m = b_.rows();
  stretches_.resize(terms_.size());
  for (Index i = 0; i < std::ssize(terms_); ++i) {
    stretches_[i] = conic(terms_[i]) ? terms_[i].linearise() : i < m ? Stretch<W>{} : Stretch<W>{1, 0, 0};
  }
}

template <class W>
void InteriorPoint<W>::aim(Sides<W>& sides) const {
  for (Index i = 0; i < b_.rows(); ++i) sides.rows[i] = terms_[i].target.tail;
  for (Index j = 0; j < columns(); ++j) sides.columns[j] = terms_[b_.rows() + j].target.tail;
}

// Returns the longest step that stays in the cones, up to a little over 1; or NaN.
template <class W>
double InteriorPoint<W>::adopt(const Direction<W>& move) {
  const Index m = b_.rows();
  double blocking = kToBoundary;
  for (Index i = 0; i < std::ssize(terms_); ++i) {
    i < m ? terms_[i].set_moves(move.r[i], move.q[i]) : terms_[i].set_moves(move.x[i - m], move.v[i - m]);
    const double own = conic(terms_[i]) ? terms_[i].blocking() : 0;
    if (std::isnan(own)) return own;
    blocking = std::max(blocking, own);
  }
  return 1 / blocking;
}

template <class W>
double InteriorPoint<W>::step() {
  const Index m = b_.rows();
  linearise();
  Systems room;
  const NewtonSystem<W>& system = factorise(room);
  if (!system.factorised()) return 0;

  Sides<W> sides(m, columns());
  const Matrix<W> x(columns());
  const Matrix<W> u(m);
  dual(u);
  for (Index i = 0; i < m; ++i) sides.primal[i] = b_[i] - terms_[i].primal.tail;
  for (Index j = 0; j < columns(); ++j) {
    x[j] = terms_[m + j].primal.tail;
    sides.dual[j] = terms_[m + j].dual.tail;
  }
  multiply(a(), x, sides.primal, Update::kSubtract);
  multiply(adjoint_of(a()), u, sides.dual, Update::kAdd);

  aim(sides);
  const double predicted = std::min(1.0, adopt(system.solve(sides)));
  const double wanted = centring(predicted) * mu_;
  for (Term<W>& term : terms_) {
    if (conic(term)) term.correct(wanted);
  }
  aim(sides);
  const double length = kToBoundary * adopt(system.solve_accurately(sides));
  if (!(length > 0)) return 0;

  double sum = 0;
  for (Term<W>& term : terms_) {
    term.primal = term.primal + term.primal_move * length;
    term.dual = term.dual + term.dual_move * length;
    if (conic(term)) sum += term.primal.dot(term.dual);
  }
  mu_ = sum / static_cast<double>(cones_);
  return length;
}

template <class W>
void InteriorPoint<W>::dual(Out<W> u) const {
  for (Index i = 0; i < b_.rows(); ++i) u[i] = -terms_[i].dual.tail;
}

template <class W>
void InteriorPoint<W>::solution(Out<W> x, Zeros zeros) {
  const Index m = b_.rows();
  const std::span<const Term<W>> own = std::span(terms_).subspan(m);
  // Of an entry's size and its dual's slack, one falls with mu and the other does not.
  double typical = 0;
  for (const Term<W>& term : own) typical += term.dual.head * term.primal.head / static_cast<double>(cones_);
  // A limit far below the others hides that contrast, so a careful solver also asks that the entry hardly moves A x.
  const double slight = careful_ ? std::sqrt(mu_ / std::max(typical, mu_)) * norm(b_) : 0;
  const auto vanishes = [&](Index j) {
    const double limit = own[j].dual.head;
    const double size = modulus(own[j].primal.tail);
    return conic(own[j]) && limit * size < typical * (1 - modulus(own[j].dual.tail) / limit) &&
           (!careful_ || size * norm(a_.col(j)) < slight);
  };
  for (Index j = 0; j < columns(); ++j) x[j] = zeros != Zeros::kLeft && vanishes(j) ? W{0} : own[j].primal.tail;
  if (zeros != Zeros::kRefitted) return;

  linearise();
  const Sides<W> sides(m, columns());
  for (const Out<W> side : {Out<W>(sides.rows), Out<W>(sides.primal), Out<W>(sides.dual)}) set_zero(side);
  for (Index j = 0; j < columns(); ++j) {
    sides.columns[j] = x[j] - own[j].primal.tail;
    if (vanishes(j)) stretches_[m + j] = {1, kRigid, kRigid};
  }
  Systems room;
  const NewtonSystem<W>& system = factorise(room);
  if (!system.factorised()) return;
  const Direction<W> move = system.solve(sides);
  for (Index j = 0; j < columns(); ++j) x[j] += vanishes(j) ? W{0} : move.x[j];
}

ARGAND_FOR_EACH_WIDE(ARGAND_CLASS, InteriorPoint)

}  // namespace argand::cones
