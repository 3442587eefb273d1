#pragma once

#include <map>
#include <string>
#include <string_view>

namespace argand {

// A method's name and the fields of its object in `argand.methods`. Those left at None are absent.
struct Settings {
  std::string method = "auto";
  std::map<std::string, double, std::less<>> numbers{};
  std::map<std::string, std::string, std::less<>> words{};

  double number(std::string_view name, double otherwise) const {
    const auto found = numbers.find(name);
    return found == numbers.end() ? otherwise : found->second;
  }

  std::string_view word(std::string_view name, std::string_view otherwise) const {
    const auto found = words.find(name);
    return found == words.end() ? otherwise : std::string_view(found->second);
  }
};

}  // namespace argand
