#include "bindings/request.hpp"

#include <algorithm>
#include <string_view>

namespace argand::bindings {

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
                 .limits = controls.limits,
                 .history = controls.history,
                 .callback = {},
                 .progress = {}};
  if (!controls.callback.is_none()) {
    batch.callback = [callback = controls.callback](Index problem, const Progress& now, In<T> x) {
      const py::gil_scoped_acquire gil;
      return callback(problem, now.iteration, to_array(x), now.score.objective, now.score.gap, now.seconds)
          .template cast<bool>();
    };
  }
  if (!controls.progress.is_none()) {
    batch.progress = [progress = controls.progress](Index finished, double error) {
      const py::gil_scoped_acquire gil;
      progress(finished, error);
    };
  }
  return batch;
}

py::tuple to_python(const std::vector<Outcome>& outcomes, bool history) {
  const Index count = std::ssize(outcomes);
  const py::array_t<double> table({Index{7}, count});
  const Out<double> cells(const_cast<double*>(table.data()), count, 7);
  std::vector<std::string_view> methods;
  py::list histories;
  for (Index k = 0; k < count; ++k) {
    const Outcome& one = outcomes[k];
    const auto method = std::ranges::find(methods, one.method) - methods.begin();
    if (method == std::ssize(methods)) methods.emplace_back(one.method);
    Index field = 0;
    for (const double value : {one.objective, one.gap, one.lam, one.residual, static_cast<double>(one.iterations),
                               static_cast<double>(one.status), static_cast<double>(method)}) {
      cells(k, field++) = value;
    }
    if (!history) continue;
    const Matrix<double> record(std::ssize(one.history), 3);
    for (Index i = 0; i < record.rows(); ++i) {
      record(i, 0) = one.history[i].score.objective;
      record(i, 1) = one.history[i].score.gap;
      record(i, 2) = one.history[i].seconds;
    }
    histories.append(to_array(record));
  }
  return py::make_tuple(table, methods, histories);
}

#define ARGAND_INSTANTIATE(T) template Batch<T> batch_of<T>(const py::tuple&, const Controls&);
ARGAND_FOR_EACH_SCALAR(ARGAND_INSTANTIATE)

}  // namespace argand::bindings
