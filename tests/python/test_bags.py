"""Bags that rosbags writes from a simulated drive: 5 m/s to the north-east, along a wall."""

import json
import shlex
import subprocess
import sys

import made_up_logs as logs
import numpy as np
import pytest
from conftest import DATA, ILA, needs_data, read_rows, run
from made_up_bags import FIRST_NS, FRAMES, write_bag


def convert(bag, out, *flags):
    command = [sys.executable, "-m", "ila.bag", bag, "--out", out, *flags]
    return subprocess.run(command, capture_output=True, text=True)


def replay_line(done):
    assert done.returncode == 0, done.stderr
    run(ILA, *shlex.split(done.stdout)[1:])


@pytest.mark.parametrize(
    ("kind", "encoding"),
    [("ros1", "mono8"), ("sqlite", "jpeg"), ("mcap", "bgr8"), ("ros1", "mono16"), ("mcap", "bayer_rggb8")],
)
def test_a_bag_becomes_a_report(tmp_path, kind, encoding):
    done = convert(write_bag(tmp_path, kind, encoding), tmp_path / "my drive")
    replay_line(done)
    assert "the fixes take their place" in done.stderr
    assert "--truth" not in done.stdout
    assert "100%" in done.stderr
    rows = read_rows(tmp_path / "my drive/result")
    assert len(rows) == FRAMES
    assert sum(row["vision_status"] == "used" for row in rows) > 0.8 * FRAMES
    assert 111200 * (float(rows[-1]["lat_deg"]) - 48) == pytest.approx(5 * 2.9 / np.sqrt(2), abs=0.1)
    # The wheels' own turn rate is wrong, and the IMU's is right.
    assert float(rows[-1]["heading_deg"]) == pytest.approx(45, abs=1)


def test_ranges_beside_it_are_found_and_its_unix_times_converted(tmp_path):
    (tmp_path / "rover.ubx").write_bytes(logs.ubx(3))
    done = convert(write_bag(tmp_path, "ros1", "mono8", speed_mps=0), tmp_path / "drive")
    replay_line(done)
    assert "--start" not in done.stdout
    rows = read_rows(tmp_path / "drive/result")
    assert float(rows[0]["time_s"]) == logs.WEEK * 604800 + logs.TOE_S + 60
    assert json.loads((tmp_path / "drive/result/summary.json").read_text())["max_error_m"] < 3


def test_a_choice_of_topics_is_listed_and_a_failure_costs_no_earlier_file(tmp_path):
    bag = write_bag(tmp_path, "mcap", "mono8", cameras=["left", "right"])
    replay_line(convert(bag, tmp_path / "drive", "--image", "/right/image"))
    assert "give one with --image: /left/image, /right/image" in convert(bag, tmp_path / "drive").stderr
    assert len(list((tmp_path / "drive/camera").glob("*.png"))) == FRAMES
    assert "holds other files" in convert(bag, tmp_path).stderr
    (tmp_path / "cut.bag").write_bytes(b"#ROSBAG V2.0\n")
    assert "cannot be read as a bag" in convert(tmp_path / "cut.bag", tmp_path / "other").stderr
    (tmp_path / "cut.bag").write_bytes(write_bag(tmp_path, "ros1", "mono8").read_bytes()[:100_000])
    assert "rosbag reindex" in convert(tmp_path / "cut.bag", tmp_path / "other").stderr


@pytest.mark.parametrize("camera", ["direct", "left_rect"])
def test_a_calibration_is_fitted_to_images_that_are_binned_cut_or_rectified(tmp_path, camera):
    def change(topic, info):
        if topic.endswith("camera_info"):
            info.width, info.height, info.binning_x, info.binning_y = 500, 400, 2, 2
            info.roi.x_offset, info.roi.y_offset, info.roi.width, info.roi.height = 10, 20, 480, 320
            info.k = np.array([320, 0, 249.5, 0, 320, 179.5, 0, 0, 1])
            info.p = np.array([300, 0, 249.5, 0, 0, 300, 179.5, 0, 0, 0, 1, 0])
            info.distortion_model, info.d = "plumb_bob", np.array([-0.1, 0, 0, 0, 0])

    replay_line(convert(write_bag(tmp_path, "mcap", "mono8", [camera], change=change), tmp_path / "drive"))
    written = (tmp_path / "drive/camera/camera.yaml").read_text()
    focal_px, lens = (160.0, "plumb_bob") if camera == "direct" else (150.0, "none")
    assert f"camera_matrix: [{focal_px}, 0.0, 119.5, 0.0, {focal_px}, 79.5," in written
    assert f'distortion_model: "{lens}"' in written


@pytest.mark.parametrize("kind", ["ros1", "sqlite"])
def test_a_damaged_message_costs_only_itself(tmp_path, kind):
    def change(topic, message):
        return b"\0\1\0\0cut" if topic == "/camera/image" and message.header.stamp.nanosec == 5 * 10**8 else None

    done = convert(write_bag(tmp_path, kind, "mono8", change=change), tmp_path / "drive")
    replay_line(done)
    assert "/camera/image: a message is damaged; such messages that were left out: 3" in done.stderr
    assert sum(row["vision_status"] != "no_image" for row in read_rows(tmp_path / "drive/result")) == FRAMES - 3


@pytest.mark.parametrize(("axis", "sign"), [("z", 1), ("z", -1), ("y", -1)])
def test_an_imu_that_is_not_upright_gives_the_turn_about_the_vertical(tmp_path, axis, sign):
    def change(topic, imu):
        if topic == "/imu":
            setattr(imu.linear_acceleration, axis, sign * 9.8)
            setattr(imu.angular_velocity, axis, sign * 0.125)

    done = convert(write_bag(tmp_path, "mcap", "mono8", change=change), tmp_path / "drive")
    assert ("not upright" in done.stderr) == (sign < 0)
    samples = np.loadtxt(tmp_path / "drive/odometry.csv", delimiter=",", skiprows=1)
    assert np.allclose(samples[:, 4:], [0, 0, 0.125])


@pytest.mark.parametrize(("kind", "camera_frame"), [("ros1", "camera_optical"), ("mcap", "camera_link")])
def test_a_whole_imu_is_handed_over_with_the_mounts_of_tf_static(tmp_path, kind, camera_frame):
    def change(topic, message):
        frames = {"/imu": "/imu_link", "/fix": "gps", "/camera/image": camera_frame}
        if topic in frames:
            message.header.frame_id = frames[topic]
        if topic == "/imu":
            message.linear_acceleration.z = -9.81

    half = np.radians(3) / 2
    transforms = [
        ("base_footprint", "base_link", (0, 0, 0.3), (0, 0, 0, 1)),
        ("base_link", "roof", (0.5, 0, 1), (0, 0, np.sqrt(0.5), np.sqrt(0.5))),
        ("roof", "imu_link", (0.2, 0, 0), (1, 0, 0, 0)),
        ("base_link", "camera_link", (1, 0, 0.5), (0, np.sin(half), 0, np.cos(half))),
        ("camera_link", "camera_optical", (0, 0, 0), (-0.5, 0.5, -0.5, 0.5)),
    ]
    done = convert(write_bag(tmp_path, kind, "mono8", change=change, transforms=transforms), tmp_path / "drive")
    replay_line(done)
    assert "does not tie the antenna's frame 'gps'" in done.stderr
    lines = (tmp_path / "drive/config.yaml").read_text().splitlines()[1:]
    config = {key: json.loads(value) for key, value in (line.split(": ") for line in lines)}
    assert config["imu_in_body_m"] == pytest.approx([0.5, 0.2, 1])
    assert np.abs(config["imu_yaw_pitch_roll_deg"]) == pytest.approx([90, 0, 180])
    assert config["camera_in_body_m"] == pytest.approx([1, 0, 0.5])
    assert config["camera_yaw_pitch_roll_deg"] == pytest.approx([0, 3, 0])
    assert len(np.loadtxt(tmp_path / "drive/imu.csv", delimiter=",", skiprows=1)) == 10 * FRAMES
    assert read_rows(tmp_path / "drive/result")[-1]["imu"] == "trusted"


def test_fixes_at_zero_and_an_imu_without_a_gyro_are_left_out(tmp_path):
    def change(topic, message):
        if topic == "/fix" and message.header.stamp.nanosec == 0:
            message.latitude = message.longitude = 0.0
        if topic == "/imu":
            message.angular_velocity_covariance[0] = -1

    done = convert(write_bag(tmp_path, "ros1", "mono8", change=change), tmp_path / "drive")
    assert "/fix: it has no fix; such messages that were left out: 3" in done.stderr
    assert np.loadtxt(tmp_path / "drive/fixes.csv", delimiter=",", skiprows=1)[:, 1].min() > 48
    assert "/imu: it has no turn rates" in done.stderr
    assert np.allclose(np.loadtxt(tmp_path / "drive/odometry.csv", delimiter=",", skiprows=1)[:, 6], 0.2)


def test_odometry_without_a_twist_gives_the_rates_of_its_poses(tmp_path):
    def change(topic, message):
        """A circle of 10 m at 5 m/s, through a heading of half a turn."""
        if topic == "/odom":
            heading_rad = 2.5 + 0.5 * (
                message.header.stamp.sec - FIRST_NS // 10**9 + message.header.stamp.nanosec / 1e9
            )
            pose, twist = message.pose.pose, message.twist.twist
            pose.position.x, pose.position.y = 10 * np.sin(heading_rad), -10 * np.cos(heading_rad)
            pose.orientation.z, pose.orientation.w = np.sin(heading_rad / 2), np.cos(heading_rad / 2)
            twist.linear.x = twist.angular.z = 0.0

    done = convert(write_bag(tmp_path, "sqlite", "mono8", change=change), tmp_path / "drive", "--imu", "none")
    assert "taken from its poses" in done.stderr
    samples = np.loadtxt(tmp_path / "drive/odometry.csv", delimiter=",", skiprows=1)
    assert np.allclose(samples[:, 1:], [5, 0, 0, 0, 0, 0.5], atol=1e-3)


@pytest.mark.parametrize("kind", ["ros1", "sqlite", "mcap"])
def test_a_folder_without_metadata_is_read(tmp_path, kind):
    bag = write_bag(tmp_path, kind, "mono8")
    folder = bag if bag.is_dir() else tmp_path
    (folder / "metadata.yaml").unlink(missing_ok=True)
    assert "read as one bag" in convert(folder, tmp_path / "drive").stderr
    assert len(list((tmp_path / "drive/camera").glob("*.png"))) == FRAMES


@needs_data
@pytest.mark.parametrize(
    ("name", "missing"), [("ardrone_imu.bag", "a NavSatFix"), ("images.bag_0.db3", "a CameraInfo")]
)
def test_the_real_bags_are_told_what_they_lack(tmp_path, name, missing):
    done = convert(DATA / "bags" / name, tmp_path / "drive")
    assert done.returncode == 1
    assert f"is missing: {missing}" in done.stderr
