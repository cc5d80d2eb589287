"""Camera folders, with the names that people give frames and lenses."""

import numpy as np
import pytest
from PIL import Image

ROS = "image_width: 96\nimage_height: 64\ncamera_matrix: [80, 0, 48, 0, 80, 32, 0, 0, 1]\n"


@pytest.mark.parametrize(
    ("names", "files"),
    [
        (["32.59", "32.7", "32.8"], {"c.yaml": ROS + "distortion_model: none", "times.txt": "1\n2\n3\n"}),
        (["f9", "f10", "f11"], {"c.yaml": ROS + "distortion_model: none", "times.txt": "1\n2\n3\n"}),
        (
            ["1.0", "2.0", "3.0"],
            {"c.yaml": f"{ROS}distortion_model: rational_polynomial\ndistortion_coefficients: {[0.01] + [0] * 13}"},
        ),
        (
            ["0", "1", "2"],
            {"camera.txt": "KannalaBrandt 80 80 48 32 0.3 0.1 0 0\n96 64\n", "times.txt": "0 1\n1 2\n2 3\n"},
        ),
        (
            [f"{n}0000000000" for n in (1, 2, 3)],
            {
                "camera.txt": "Pinhole 80 80 48 32 0\n96 64\n",
                "times.txt": "".join(f"{n}0000000000 {n}\n" for n in (1, 2, 3)),
            },
        ),
    ],
    ids=["fractions", "unequal lengths", "14 coefficients", "KannalaBrandt", "stamps"],
)
def test_names_of_frames_and_lenses(replay, tmp_path, names, files):
    """The last frame is black, which shows the order."""
    (tmp_path / "cam/images").mkdir(parents=True)
    noise = np.random.default_rng(1).integers(20, 230, (64, 96), dtype=np.uint8)
    for name in names:
        Image.fromarray(noise * (name != names[-1])).save(tmp_path / f"cam/images/{name}.png")
    for name, text in files.items():
        (tmp_path / "cam" / name).write_text(text)
    rows, said = replay("--camera", tmp_path / "cam", "--start", "48,11,500,0")
    assert said == ""
    assert [(row["time_s"], row["vision_status"]) for row in rows] == [
        ("1.000", "no_keyframe"),
        ("2.000", "used"),
        ("3.000", "blank"),
    ]
