// Cyclic coordinate descent on the residual. An iteration is one sweep over the blocks. A block of one column is
// minimised exactly, and a group takes a proximal gradient step. Columns are fetched a panel at a time.
#include <algorithm>
#include <cmath>

#include "argand/kernels/products.hpp"
#include "argand/kernels/vectors.hpp"
#include "argand/solvers/lasso/methods.hpp"

namespace argand {
namespace {

constexpr double kHeldBytes = 48e6;  // a matrix up to this size is fetched once
constexpr Index kPatience = 100;
constexpr double kHeadroom = 1.1;  // over the curvature that a group's step met: more retries less, with shorter steps
constexpr double kCurvatureSlack = 1.01;  // times its estimate: a step that meets more curvature is retried

template <class T>
class CyclicDescent {
 public:
  explicit CyclicDescent(const LassoRun<T>& run)
      : problem_(run.problem),
        penalty_(problem_.penalty),
        x_(run.x),
        r_(problem_.b.rows(), x_.cols()),
        c_(x_.rows(), x_.cols()),
        curvatures_(penalty_.blocks(), -1) {
    const Prepared<T>& a = problem_.a;
    Index widest = 1;
    for (Index g = 0; g < penalty_.blocks(); ++g) widest = std::max(widest, penalty_.block_size(g));
    const double entries = static_cast<double>(a.rows()) * static_cast<double>(a.cols());
    const bool dense = a.op().dense();
    held_ = dense && entries * sizeof(T) <= kHeldBytes;
    screened_ = !dense;
    const Index width = held_ ? a.cols() : std::max(widest, std::min(a.cols(), panel_width<T>(a.rows())));
    require_memory(static_cast<double>(a.rows()) * static_cast<double>(width) * sizeof(T),
                   "the columns of the largest group", "Use method=\"fista\", which holds no columns.");
    panel_ = Matrix<T>(a.rows(), width);
    step_ = Matrix<T>(widest, x_.cols());
    pull_ = Matrix<T>(widest, x_.cols());
    image_ = Matrix<T>(widest > 1 ? r_.rows() : 0, x_.cols());
  }

  // It also clears the residual of the rounding error that the sweeps have left.
  const Score& certify(LassoCertificate<T>& certificate) {
    problem_.correlate(x_, r_, c_);
    return certificate.update(x_, r_, c_);
  }

  void sweep() {
    if (held_ && !blocks_.empty()) return visit_panel();
    // Where a column costs a product, blocks at 0 that the last A^H r leaves there are passed over.
    const Matrix<Real<T>> dual_norms(screened_ ? penalty_.blocks() : 0);
    const Matrix<Real<T>> sizes(dual_norms.size());
    if (screened_) {
      penalty_.squared_dual_norms(c_, dual_norms);
      penalty_.squared_norms(x_, sizes);
    }
    for (Index g = 0; g < penalty_.blocks();) {
      blocks_.clear();
      columns_.clear();
      for (; g < penalty_.blocks() && std::ssize(columns_) + penalty_.block_size(g) <= panel_.cols(); ++g) {
        if (screened_ && sizes[g] == 0 && dual_norms[g] <= square(problem_.lam * penalty_.weight(g))) continue;
        blocks_.push_back(g);
        for (Index k = 0; k < penalty_.block_size(g); ++k) columns_.push_back(penalty_.member(g, k));
      }
      if (columns_.empty()) continue;
      checkpoint();
      problem_.a.op().columns(columns_, panel_.col_range(0, std::ssize(columns_)));
      visit_panel();
    }
  }

 private:
  void visit_panel() {
    Index first = 0;
    for (const Index g : blocks_) {
      const In<T> columns = panel_.col_range(first, penalty_.block_size(g));
      if (curvatures_[g] < 0) {
        for (Index k = 0; k < columns.cols(); ++k)
          curvatures_[g] = std::max(curvatures_[g], squared_norm(columns.col(k)));
      }
      update_block(g, columns);
      first += columns.cols();
    }
  }

  // A group's curvature starts at that of its longest column, and rises whenever a step meets more.
  void update_block(Index g, In<T> columns) {
    const Out<T> pull = pull_.row_range(0, columns.cols());
    const Out<T> step = step_.row_range(0, columns.cols());
    multiply(adjoint_of(columns), r_, pull);
    while (propose(g, pull, step)) {
      if (columns.cols() > 1) {
        for_each_entry(g, [&](Index k, Index channel, T x) { step(k, channel) -= x; });
        multiply(columns, step, image_);
        const double met = squared_norm(image_) / squared_norm(step);
        if (met > kCurvatureSlack * curvatures_[g] && std::isfinite(met)) {
          curvatures_[g] = kHeadroom * met;
          continue;
        }
        combine(1, r_, -1, image_, r_);
        for_each_entry(g, [&](Index k, Index channel, T& x) { x += step(k, channel); });
      } else {
        for_each_entry(g,
                       [&](Index k, Index channel, T& x) { step(k, channel) -= std::exchange(x, step(k, channel)); });
        multiply(columns, step, r_, Update::kSubtract);
      }
      return;
    }
  }

  // next = S(curvature x + pull, lam w) / (curvature + ridge). False if that is x.
  bool propose(Index g, In<T> pull, Out<T> next) const {
    const double curvature = curvatures_[g];
    double squared = 0;
    for_each_entry(g, [&](Index k, Index channel, T x) {
      const T value = static_cast<Real<T>>(curvature) * x + pull(k, channel);
      next(k, channel) = penalty_.nonnegative() && std::real(value) < 0 ? T{0} : value;
      squared += abs2(static_cast<Wide<T>>(next(k, channel)));
    });
    const double limit = problem_.lam * penalty_.weight(g);
    const bool active = squared > square(limit) && curvature > 0;
    const auto factor =
        static_cast<Real<T>>(active ? (1 - limit / std::sqrt(squared)) / (curvature + problem_.ridge) : 0);
    bool moved = false;
    for_each_entry(g, [&](Index k, Index channel, T x) {
      next(k, channel) *= factor;
      moved = moved || next(k, channel) != x;
    });
    return moved;
  }

  template <class Visit>
  void for_each_entry(Index g, const Visit& visit) const {
    for (Index channel = 0; channel < x_.cols(); ++channel) {
      for (Index k = 0; k < penalty_.block_size(g); ++k) visit(k, channel, x_(penalty_.member(g, k), channel));
    }
  }

  const Lasso<T>& problem_;
  const Penalty<T>& penalty_;
  Out<T> x_;
  Matrix<T> r_;
  Matrix<T> c_;
  List<double> curvatures_;  // negative until the block is first met
  Matrix<T> panel_;
  List<Index> blocks_;  // those in the panel
  List<Index> columns_;
  Matrix<T> step_;
  Matrix<T> pull_;
  Matrix<T> image_;
  bool held_ = false;
  bool screened_ = false;
};

}  // namespace

template <class T>
void cyclic_descent(const LassoRun<T>& run) {
  run.monitor.begin("cd", kPatience);
  CyclicDescent<T> descent(run);
  while (run.monitor.keep_going(descent.certify(run.certificate))) descent.sweep();
}

ARGAND_FOR_EACH_SCALAR(ARGAND_METHOD, cyclic_descent, LassoRun)

}  // namespace argand
