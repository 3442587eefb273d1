#include "bindings/request.hpp"

#include <algorithm>
#include <array>
#include <string_view>
#include <tuple>

namespace argand::bindings {
namespace {

constexpr int kFields = 7;

std::array<double, kFields> cells_of(const Outcome& one, Index method) {
  return {one.objective,
          one.gap,
          one.lam,
          one.residual,
          static_cast<double>(one.iterations),
          static_cast<double>(one.status),
          static_cast<double>(method)};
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
    : settings{fields[0].cast<std::string>()},
      limits{fields[2].cast<double>(), fields[3].cast<Index>(), fields[4].cast<double>()},
      threads(fields[5].cast<int>()),
      history(fields[6].cast<bool>()),
      callback(fields[7]),
      progress(fields[8]) {
  for (const auto& [name, value] : fields[1].cast<py::dict>()) {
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
  const auto b = py::reinterpret_borrow<py::array>(arrays[0]);
  const bool many = b.ndim() == 2;
  Batch<T> batch{.b = {static_cast<const T*>(b.data()), b.shape(0), many ? b.shape(1) : 1, b.strides(0) / kSize,
                       many ? b.strides(1) / kSize : 0},
                 .channels = arrays[1].cast<Index>(),
                 .x0 = view<T>(arrays[2]),
                 .x = writable_view<T>(arrays[3]),
                 .dual = writable_view<T>(arrays[4]),
                 .numbers = arrays.size() > 5 ? indices_of(arrays[5]) : Indices{},
                 .limits = controls.limits,
                 .history = controls.history,
                 .callback = {},
                 .progress = {}};
  batch.limits.rounded = arrays.size() > 5 && arrays[6].cast<bool>();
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

py::tuple to_python(const std::vector<Outcome>& outcomes, bool history) {
  const Index count = std::ssize(outcomes);
  py::list histories;
  for (Index k = 0; k < count && history; ++k) histories.append(to_array(record_of(outcomes[k].history)));
  if (count == 1) {  // an array would take longer to make and to read than a small solve takes
    const auto cells = std::apply([](auto... values) { return py::make_tuple(values...); }, cells_of(outcomes[0], 0));
    return py::make_tuple(cells, py::make_tuple(outcomes[0].stages), histories);
  }
  const py::array_t<double> table({Index{kFields}, count});
  const Out<double> cells(const_cast<double*>(table.data()), count, kFields);
  std::vector<std::string_view> methods;
  for (Index k = 0; k < count; ++k) {
    const Outcome& one = outcomes[k];
    const auto method = std::ranges::find(methods, one.stages) - methods.begin();
    if (method == std::ssize(methods)) methods.emplace_back(one.stages);
    Index field = 0;
    for (const double value : cells_of(one, method)) cells(k, field++) = value;
  }
  return py::make_tuple(table, methods, histories);
}

#define ARGAND_INSTANTIATE(T) template Batch<T> batch_of<T>(const py::tuple&, const Controls&);
ARGAND_FOR_EACH_SCALAR(ARGAND_INSTANTIATE)

}  // namespace argand::bindings
