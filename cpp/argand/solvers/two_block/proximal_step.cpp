#include "argand/linear/floors.hpp"
#include "argand/solvers/two_block/steps.hpp"

namespace argand::splitting {
namespace {

constexpr int kPowerSteps = 25;
constexpr double kGainMargin = 1.05;  // over an estimate of |K|^2
constexpr double kGainSlack = 1.001;  // times that estimate: a step that meets more gain raises it

// A little more than the largest eigenvalue of K^H K, as far as a few power iterations can tell.
template <class T>
double estimate_gain(const Operator<T>& k) {
  const double known = std::max(k.structure().isometry, k.structure().coisometry);
  if (known > 0) return known;
  const Matrix<T> v(k.cols());
  const Matrix<T> image(k.rows());
  fill_random(v, 1);
  double gain = norm(v);
  for (int iteration = 0; iteration < kPowerSteps && gain > 0; ++iteration) {
    scale(1 / gain, v, v);
    k.apply(v, image);
    k.adjoint(image, v);
    gain = norm(v);
  }
  return gain > 0 ? kGainMargin * gain : 1;
}

// Exact as it stands where K^H K = gain I.
template <class T>
class ProximalStep : public Step<T> {
 public:
  explicit ProximalStep(const Term<T>& term) : Step<T>(term), gain_(estimate_gain(*this->k)), v_(term.k.cols()) {}

  void step(In<T> target, double rho) override {
    this->k->adjoint(target, v_);
    if (gain_ != 1) scale(1 / gain_, v_, v_);
    finish(rho);
  }

  void subgradient(Out<T> out) const override {
    this->h.squares() != nullptr ? Step<T>::subgradient(out) : combine(curvature_, v_, -curvature_, this->x, out);
  }

 protected:
  // One proximal gradient step from `centre`.
  void descend(In<T> centre, In<T> centre_image, In<T> target, double rho) {
    combine(1, target, -1, centre_image, this->image);
    this->k->adjoint(this->image, v_);
    combine(1, centre, 1 / gain_, v_, v_);
    finish(rho);
  }

  // gain |x - centre|^2 - |K (x - centre)|^2. Should that be negative, the gain was underestimated and is raised.
  double slack(In<T> centre, In<T> centre_image) {
    const double moved = squared_distance(this->x, centre);
    const double image_moved = squared_distance(this->image, centre_image);
    if (image_moved > kGainSlack * gain_ * moved && moved > kEpsilon<T> * squared_norm(this->x)) {
      gain_ = kGainMargin * image_moved / moved;
    }
    return std::max(gain_ * moved - image_moved, 0.0);
  }

 private:
  void finish(double rho) {
    curvature_ = rho * gain_;
    this->h.prox(v_, 1 / curvature_, this->x, kStepAccuracy);
    this->k->apply(this->x, this->image);
  }

  double gain_;
  double curvature_ = 0;
  Matrix<T> v_;
};

template <class T>
class LinearizedStep final : public ProximalStep<T> {
 public:
  explicit LinearizedStep(const Term<T>& term) : ProximalStep<T>(term), centre_(this->x), its_image_(this->image) {}

  void step(In<T> target, double rho) override { this->descend(centre_.now, its_image_.now, target, rho); }
  bool linearized() const override { return true; }

  void advance(Blend blend) override {
    centre_.advance(blend, this->x);
    its_image_.advance(blend, this->image);
  }

  void restart() override {
    centre_.restart(this->x);
    its_image_.restart(this->image);
  }

  double drift(bool from_anchor) override {
    return from_anchor ? this->slack(centre_.anchor, its_image_.anchor) : this->slack(centre_.now, its_image_.now);
  }

 private:
  Anchored<T> centre_;
  Anchored<T> its_image_;
};

// Restarted FISTA, from the last step's answer.
template <class T>
class InnerSolveStep final : public ProximalStep<T> {
 public:
  using ProximalStep<T>::ProximalStep;

  void step(In<T> target, double rho) override {
    const Matrix<T> centre = copy_of(this->x);
    const Matrix<T> centre_image = copy_of(this->image);
    const Matrix<T> last = copy_of(this->x);
    const Matrix<T> last_image = copy_of(this->image);
    double goal = 0;
    double run = 0;
    for (Index iteration = 0; iteration < kStepAccuracy.max_iter; ++iteration) {
      checkpoint();
      this->descend(centre, centre_image, target, rho);
      this->slack(centre, centre_image);
      combine(1, this->x, -1, centre, centre);
      const double moved = norm(centre);
      if (iteration == 0)
        goal = std::max(square(kStepAccuracy.reduction) * moved, kRounding * kEpsilon<T> * norm(this->x));
      if (!(moved > goal)) return;
      combine(1, this->x, -1, last, last);
      run = dot(centre, last) < 0 ? 0 : run + 1;
      const double momentum = run / (run + 3);
      combine(1, this->x, momentum, last, centre);
      combine(1 + momentum, this->image, -momentum, last_image, centre_image);
      copy(this->x, last);
      copy(this->image, last_image);
    }
  }
};

}  // namespace

template <class T>
std::unique_ptr<Step<T>> make_proximal_step(const Term<T>& term) {
  if (term.k.op().structure().isometry > 0) return std::make_unique<ProximalStep<T>>(term);
  if (term.kind == StepKind::kExact) return std::make_unique<InnerSolveStep<T>>(term);
  return std::make_unique<LinearizedStep<T>>(term);
}

#define ARGAND_INSTANTIATE(T) template std::unique_ptr<Step<T>> make_proximal_step(const Term<T>&);
ARGAND_FOR_EACH_WIDE(ARGAND_INSTANTIATE)

}  // namespace argand::splitting
