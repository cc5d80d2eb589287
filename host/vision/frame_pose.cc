#include "host/vision/frame_pose.h"

#include "kernels/solver/aligner.h"

namespace ila {

kernels::Rigid ToRigid(const Pose& pose) {
  kernels::Rigid rigid;
  Eigen::Matrix3d::Map(rigid.rotation.data()) = pose.rotation.toRotationMatrix().transpose();
  Eigen::Vector3d::Map(rigid.translation_m.data()) = pose.translation_m;
  return rigid;
}

Pose ToPose(const kernels::Rigid& rigid) {
  return {Eigen::Quaterniond(Eigen::Matrix3d(rigid.rotation.data())).conjugate().normalized(),
          Eigen::Vector3d(rigid.translation_m.data())};
}

FramePose FramePose::Of(const kernels::Warp& warp) {
  return {ToPose({warp.camera_from_keyframe_rotation, warp.camera_from_keyframe_translation_m}).Inverse(), warp.gain,
          warp.offset_grey};
}

kernels::Warp FramePose::ToWarp() const {
  const kernels::Rigid rigid = ToRigid(keyframe_from_camera.Inverse());
  return {rigid.rotation, rigid.translation_m, gain, offset_grey};
}

FramePose FramePose::Stepped(const std::array<double, kernels::kUnknowns>& step) const {
  return Of(kernels::Stepped(ToWarp(), step));
}

}  // namespace ila
