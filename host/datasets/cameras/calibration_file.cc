// Calibrations in YAML.
#include <algorithm>

#include "host/datasets/cameras/layouts.h"
#include "host/datasets/record_file.h"
#include "host/datasets/yaml_file.h"
#include "host/vision/lens.h"

namespace ila {
namespace {

// Keys may be in any case. Gives an undefined node if there is none.
YAML::Node Child(const YAML::Node& map, const std::string& key) {
  if (map.IsMap()) {
    for (const auto& entry : map) {
      if (LowerCase(entry.first.Scalar()) == key) return entry.second;
    }
  }
  return YAML::Node(YAML::NodeType::Undefined);
}

// ROS puts a matrix's numbers under "data".
std::vector<double> Numbers(const YamlFile& file, const YAML::Node& map, const std::string& key, int count) {
  const YAML::Node node = Child(map, key);
  return file.Numbers(node.IsMap() ? Child(node, "data") : node, key, count);
}

void ReadLens(const YamlFile& file, const YAML::Node& map, Camera& camera) {
  static constexpr std::array<std::pair<std::string_view, LensModel>, 9> kNames = {
      {{"none", LensModel::kPinhole},
       {"plumb_bob", LensModel::kRadialTangential},
       {"rational_polynomial", LensModel::kRadialTangential},
       {"radtan", LensModel::kRadialTangential},
       {"radial-tangential", LensModel::kRadialTangential},
       {"equidistant", LensModel::kEquidistant},
       {"equi", LensModel::kEquidistant},
       {"fisheye", LensModel::kEquidistant},
       {"fov", LensModel::kFov}}};
  const YAML::Node model = Child(map, "distortion_model");
  const std::string name = model.IsDefined() ? LowerCase(file.Text(model, "distortion_model")) : "plumb_bob";
  const auto* const found =
      std::find_if(kNames.begin(), kNames.end(), [&](const auto& entry) { return entry.first == name; });
  if (found == kNames.end())
    file.Fail(model, "distortion_model is " + Quoted(name) +
                         ", but must be none, plumb_bob, rational_polynomial, radtan, equidistant or fov");
  if (found->second == LensModel::kPinhole) return;
  const std::string key = Child(map, "distortion_coeffs").IsDefined() ? "distortion_coeffs" : "distortion_coefficients";
  const std::vector<double> values = Numbers(file, map, key, -1);
  if (found->second != LensModel::kEquidistant &&
      std::all_of(values.begin(), values.end(), [](double k) { return k == 0; }))
    return;
  if (!TakesCoefficients(found->second, values.size()))
    file.Fail(Child(map, key), key + " has " + std::to_string(values.size()) + " numbers, which does not fit " + name);
  camera.lens = found->second;
  camera.distortion = values;
}

}  // namespace

std::optional<Calibration> ReadCalibration(const std::filesystem::path& path) {
  const YamlFile file(path);
  const YAML::Node map = Child(file.root(), "cam0").IsDefined() ? Child(file.root(), "cam0") : file.root();
  Camera camera;
  if (Child(map, "camera_matrix").IsDefined()) {
    const std::vector<double> k = Numbers(file, map, "camera_matrix", 9);
    camera = {.width_px = file.Integer(Child(map, "image_width"), "image_width", 1, kMaxImagePixels),
              .height_px = file.Integer(Child(map, "image_height"), "image_height", 1, kMaxImagePixels),
              .fx_px = k[0],
              .fy_px = k[4],
              .cx_px = k[2],
              .cy_px = k[5]};
  } else if (Child(map, "intrinsics").IsDefined()) {
    if (const YAML::Node model = Child(map, "camera_model");
        model.IsDefined() && LowerCase(file.Text(model, "camera_model")) != "pinhole") {
      file.Fail(model, "camera_model is " + Quoted(model.Scalar()) + ", but must be pinhole");
    }
    const std::vector<double> k = Numbers(file, map, "intrinsics", 4);
    const std::vector<double> size = Numbers(file, map, "resolution", 2);
    camera = {.width_px = std::max(1, static_cast<int>(size[0])),
              .height_px = static_cast<int>(size[1]),
              .fx_px = k[0],
              .fy_px = k[1],
              .cx_px = k[2],
              .cy_px = k[3]};
  } else {
    return std::nullopt;
  }
  ReadLens(file, map, camera);
  return Calibration{camera, path};
}

}  // namespace ila
