#include "bindings/request.hpp"

#include <algorithm>
#include <functional>
#include <string_view>

namespace argand::bindings {
namespace {

// account[name] = that of each outcome, or of the only one: an array would take longer than a small solve does.
template <Name name, class Value>
void add_field(const py::dict& account, const std::vector<Outcome>& outcomes, const auto& of) {
  const auto value = [&](const Outcome& one) { return static_cast<Value>(std::invoke(of, one)); };
  if (outcomes.size() == 1) {
    account[interned<name>()] = value(outcomes[0]);
    return;
  }
  py::array_t<Value> values(std::ssize(outcomes));
  std::ranges::transform(outcomes, values.mutable_data(), value);
  account[interned<name>()] = values;
}

Matrix<double> record_of(const std::vector<Progress>& history) {
  Matrix<double> record(std::ssize(history), 3);
  for (Index i = 0; i < record.rows(); ++i) {
    record(i, 0) = history[i].score.objective;
    record(i, 1) = history[i].score.gap;
    record(i, 2) = history[i].seconds;
  }
  return record;
}

}  // namespace

Controls::Controls(const py::tuple& fields)
    : settings{field<"method", std::string>(fields)},
      limits{field<"tol", double>(fields), field<"max_iter", Index>(fields), field<"max_time", double>(fields)},
      threads(field<"threads", int>(fields)),
      history(field<"history", bool>(fields)),
      callback(field<"callback">(fields)),
      progress(field<"progress">(fields)) {
  for (const auto& [name, value] : field<"settings", py::dict>(fields)) {
    if (py::isinstance<py::str>(value)) {
      settings.words[name.cast<std::string>()] = value.cast<std::string>();
    } else {
      settings.numbers[name.cast<std::string>()] = value.cast<double>();
    }
  }
}

template <class T>
Batch<T> batch_of(const py::tuple& arrays, const Controls& controls) {
  constexpr auto kSize = static_cast<Index>(sizeof(T));
  const auto b = py::reinterpret_borrow<py::array>(field<"b">(arrays));
  const bool many = b.ndim() == 2;
  Batch<T> batch{.b = {static_cast<const T*>(b.data()), b.shape(0), many ? b.shape(1) : 1, b.strides(0) / kSize,
                       many ? b.strides(1) / kSize : 0},
                 .channels = field<"channels", Index>(arrays),
                 .x0 = view<T>(field<"x0">(arrays)),
                 .x = writable_view<T>(field<"x">(arrays)),
                 .dual = writable_view<T>(field<"dual">(arrays)),
                 .numbers = indices_of(field<"numbers">(arrays)),
                 .limits = controls.limits,
                 .history = controls.history,
                 .callback = {},
                 .progress = {}};
  batch.limits.rounded = field<"rounded", bool>(arrays);
  if (!controls.callback.is_none()) {
    batch.callback = [callback = controls.callback](Index problem, const Progress& now, In<T> x) {
      const Locked locked;
      return call_python(callback, problem, now.iteration, to_array(x), now.score.objective, now.score.gap, now.seconds)
          .template cast<bool>();
    };
  }
  if (!controls.progress.is_none()) {
    batch.progress = [progress = controls.progress](Index finished, double error) {
      const Locked locked;
      call_python(progress, finished, error);
    };
  }
  return batch;
}

py::dict to_python(const std::vector<Outcome>& outcomes, bool history) {
  const py::dict account;
  add_field<"objective", double>(account, outcomes, &Outcome::objective);
  add_field<"gap", double>(account, outcomes, &Outcome::gap);
  add_field<"lam", double>(account, outcomes, &Outcome::lam);
  add_field<"residual", double>(account, outcomes, &Outcome::residual);
  add_field<"iterations", Index>(account, outcomes, &Outcome::iterations);
  add_field<"status", Index>(account, outcomes, &Outcome::status);
  std::vector<std::string_view> routes;
  add_field<"route", Index>(account, outcomes, [&](const Outcome& one) {
    const Index route = std::ranges::find(routes, one.stages) - routes.begin();
    if (route == std::ssize(routes)) routes.emplace_back(one.stages);
    return route;
  });
  account[interned<"routes">()] = routes;
  py::list histories;
  for (Index k = 0; k < std::ssize(outcomes) && history; ++k)
    histories.append(to_array(record_of(outcomes[k].history)));
  account[interned<"histories">()] = histories;
  return account;
}

#define ARGAND_INSTANTIATE(T) template Batch<T> batch_of<T>(const py::tuple&, const Controls&);
ARGAND_FOR_EACH_SCALAR(ARGAND_INSTANTIATE)

}  // namespace argand::bindings
