"""Draws flat faces and upright poles.

A face is a rectangle with coordinates s and t from 0 to 1. Its form is the matrix that takes a pixel (x, y, 1) to
(s, t, 1) times the nearness, which is one over the depth. Its edges and its nearness are thus linear in the pixel.
The inner loops use unsigned indices, which spare numba its check for those that count from the end.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gcs.kernels import Array, kernel
from gcs.sim.textures import LEVELS, STRIDE, TEXELS

Bytes = NDArray[np.uint8]
Nearness = NDArray[np.float32]
Owners = NDArray[np.int32]
Places = NDArray[np.int32]

_RUN = 32  # pixels that share a mip level
_SHARPNESS = 0.6  # texels to the longer side of a pixel's footprint
_SAMPLES = 16  # to a pixel that straddles a marker's cells


class Paint(NamedTuple):
    pattern: Bytes
    patches: Array
    """For each face: the texel at s = t = 0, and the texels that s and t span. The markers come last, and have none."""
    tints: NDArray[np.int64]
    """For each face and channel, in 256ths."""
    cards: Bytes
    cell_counts: NDArray[np.int64]


@kernel
def find_faces(forms: Array, edges: Array, in_view: NDArray[np.intp], nearness: Nearness, owners: Owners) -> None:
    """Fills in which face each pixel sees, and how near. `edges` holds four lines for each, positive inside."""
    height, width = nearness.shape
    for y in range(height):
        near_row, owner_row = nearness[y], owners[y]
        near_row[:], owner_row[:] = 0.0, -1
        for face in in_view:
            first, last = 0.0, width - 1.0
            for side in range(4):
                slope, offset = edges[face, side, 0], edges[face, side, 1] * y + edges[face, side, 2]
                if slope > 0.0:
                    first = max(first, -offset / slope)
                elif slope < 0.0:
                    last = min(last, -offset / slope)
                elif not offset > 0.0:
                    last = -1.0
            if first <= last:
                step, start = np.float32(forms[face, 2, 0]), np.float32(forms[face, 2, 1] * y + forms[face, 2, 2])
                for x in range(np.uint64(math.ceil(first)), np.uint64(last + 1.0)):
                    near = start + step * np.float32(np.int32(x))
                    if near > near_row[x]:
                        near_row[x], owner_row[x] = near, face


@kernel
def paint_faces(forms: Array, owners: Owners, paint: Paint, picture: Bytes) -> None:
    """`picture` has a plane for each channel."""
    channels, height, width = picture.shape
    pattern, patches, tints, cards, cell_counts = paint
    greys, us, vs = np.zeros(width, np.uint8), np.empty(width, np.int32), np.empty(width, np.int32)
    for y in range(height):
        end, row = 0, owners[y]
        while end < width:
            start, face = end, row[end]
            while end < width and row[np.uint64(end)] == face:
                end += 1
            if face >= len(patches):
                card = face - len(patches)
                _read_card(forms[face], cards[card], cell_counts[card], y, start, greys[start:end])
            elif face >= 0:
                _read_pattern(forms[face], patches[face], pattern, y, start, us, vs, greys[start:end])
            for channel in range(channels):
                tint, line = np.uint16(tints[face, channel] if face >= 0 else 0), picture[channel, y]
                for x in range(np.uint64(start), np.uint64(end)):
                    line[x] = np.uint16(greys[x] * tint) >> 8


@kernel
def _read_pattern(
    form: Array,
    patch: Array,
    pattern: Bytes,
    y: int,
    start: int,
    us: Places,
    vs: Places,
    greys: Bytes,
) -> None:
    """Trilinear. `us` and `vs` are room to work in, for places in 256ths of a texel."""
    s_x, t_x, near_x = form[0, 0], form[1, 0], form[2, 0]
    s_0, t_0 = s_x * start + form[0, 1] * y + form[0, 2], t_x * start + form[1, 1] * y + form[1, 2]
    near_0 = near_x * start + form[2, 1] * y + form[2, 2]
    u_0, v_0, u_span, v_span = patch[0], patch[1], patch[2], patch[3]
    for x in range(len(greys)):
        depth = 256.0 / (near_0 + near_x * x)
        us[x] = np.int32(256.0 * u_0 + u_span * (s_0 + s_x * x) * depth)
        vs[x] = np.int32(256.0 * v_0 + v_span * (t_0 + t_x * x) * depth)
    greys[:] = 0
    for first in range(0, len(greys), _RUN):
        last = min(first + _RUN, len(greys))
        middle = (first + last - 1) / 2
        depth = 1.0 / (near_0 + near_x * middle)
        s, t = (s_0 + s_x * middle) * depth, (t_0 + t_x * middle) * depth
        across = (u_span * (s_x - s * near_x)) ** 2 + (v_span * (t_x - t * near_x)) ** 2
        down = (u_span * (form[0, 1] - s * form[2, 1])) ** 2 + (v_span * (form[1, 1] - t * form[2, 1])) ** 2
        footprint = _SHARPNESS * abs(depth) * math.sqrt(max(across, down))
        level, blend = divmod(int(256 * min(math.log2(footprint), LEVELS - 1.0)), 256) if footprint > 1.0 else (0, 0)
        blend = min(max(3 * blend - 256, 0), 256)  # most pixels then need one level only
        for each, weight in ((level, 256 - blend), (level + 1, blend)):
            mask, top = (TEXELS >> each) - 1, 2 * (TEXELS - (TEXELS >> each)) + each
            for x in range(np.uint64(first), np.uint64(last if weight else first)):
                u, v = us[x] >> each, vs[x] >> each
                at = (top + (v >> 8 & mask)) * STRIDE + (u >> 8 & mask)
                a, b = np.int64(pattern[np.uint64(at)]), np.int64(pattern[np.uint64(at + 1)])
                c, d = np.int64(pattern[np.uint64(at + STRIDE)]), np.int64(pattern[np.uint64(at + STRIDE + 1)])
                above, below = (a << 8) + (b - a) * (u & 255), (c << 8) + (d - c) * (u & 255)
                greys[x] += ((above << 8) + (below - above) * (v & 255)) * weight >> 24


@kernel
def _read_card(form: Array, cells: Bytes, count: int, y: int, start: int, greys: Bytes) -> None:
    for index in range(len(greys)):
        x = start + index
        depth = 1.0 / (form[2, 0] * x + form[2, 1] * y + form[2, 2])
        s = (form[0, 0] * x + form[0, 1] * y + form[0, 2]) * depth
        t = (form[1, 0] * x + form[1, 1] * y + form[1, 2]) * depth
        s_x, s_y = (form[0, 0] - s * form[2, 0]) * depth, (form[0, 1] - s * form[2, 1]) * depth
        t_x, t_y = (form[1, 0] - t * form[2, 0]) * depth, (form[1, 1] - t * form[2, 1]) * depth
        in_one_cell = count * (abs(s_x) + abs(s_y)) / 2 < 0.5 - abs(
            count * s - math.floor(count * s) - 0.5
        ) and count * (abs(t_x) + abs(t_y)) / 2 < 0.5 - abs(count * t - math.floor(count * t) - 0.5)
        samples, total = 1 if in_one_cell else _SAMPLES, 0
        for sample in range(samples):  # no two share a row or a column
            right, down = (sample + 0.5) / _SAMPLES - 0.5, (sample * 7 % _SAMPLES + 0.5) / _SAMPLES - 0.5
            column, row = int(count * (s + s_x * right + s_y * down)), int(count * (t + t_x * right + t_y * down))
            total += cells[min(max(row, 0), count - 1), min(max(column, 0), count - 1)]
        greys[index] = total // samples


@kernel
def smooth_edges(edges: Array, nearness: Nearness, owners: Owners, picture: Bytes) -> None:
    """Where a face ends between two pixels, mixes them by how much of each it covers."""
    channels, height, width = picture.shape
    differs = np.empty(width, np.bool_)
    for y in range(height - 1):
        row, right, below = owners[y], owners[y, 1:], owners[y + 1]
        for x in range(width - 1):
            differs[x] = (row[x] != right[x]) | (row[x] != below[x])
        for x in range(width - 1):
            if not differs[x]:
                continue
            for axis in range(2):
                here, there = (y, x), (y + axis, x + 1 - axis)
                if owners[here] == owners[there]:
                    continue
                if nearness[there] > nearness[here]:
                    here, there = there, here
                for side in range(4):
                    a, b, c = edges[owners[here], side, 0], edges[owners[here], side, 1], edges[owners[here], side, 2]
                    inside, outside = a * here[1] + b * here[0] + c, a * there[1] + b * there[0] + c
                    if outside < 0.0 <= inside and (abs(b) > abs(a)) == (axis == 1):
                        beyond = inside / (inside - outside) - 0.5
                        (to_y, to_x), (from_y, from_x) = (there, here) if beyond > 0.0 else (here, there)
                        for channel in range(channels):
                            old, new = float(picture[channel, to_y, to_x]), float(picture[channel, from_y, from_x])
                            picture[channel, to_y, to_x] = old + abs(beyond) * (new - old) + 0.5
                        break


@kernel
def draw_pole(rays: Array, pole: Array, colours: Array, nearness: Nearness, picture: Bytes) -> None:
    """`rays` takes a pixel to the world's axes. `pole` is north, east, radius, and how far down its top, its change of
    colour and its foot lie, all from the camera."""
    north, east, radius, top, change, foot = pole[0], pole[1], pole[2], pole[3], pole[4], pole[5]
    height, width = nearness.shape
    bearing, half = math.atan2(east, north), math.asin(min(radius / math.hypot(north, east), 1.0))
    inward = (
        (math.sin(bearing + half), -math.cos(bearing + half)),
        (-math.sin(bearing - half), math.cos(bearing - half)),
    )
    for y in range(height):
        first, last = 0.0, width - 1.0
        for in_x, in_y in inward:  # from the two planes that touch it
            slope, rise = in_x * rays[0, 0] + in_y * rays[1, 0], in_x * rays[0, 1] + in_y * rays[1, 1]
            offset = rise * y + in_x * rays[0, 2] + in_y * rays[1, 2] + abs(slope) + abs(rise)
            if slope >= 0.0:
                first = max(first, min(-offset / slope, width))
            else:
                last = min(last, max(-offset / slope, -1.0))
        for x in range(math.ceil(first), math.floor(last) + 1):
            ray_x, ray_y = rays[0, 0] * x + rays[0, 1] * y + rays[0, 2], rays[1, 0] * x + rays[1, 1] * y + rays[1, 2]
            per_flat = 1.0 / math.sqrt(ray_x**2 + ray_y**2)
            ray_x, ray_y = ray_x * per_flat, ray_y * per_flat
            fall = (rays[2, 0] * x + rays[2, 1] * y + rays[2, 2]) * per_flat
            along, miss = north * ray_x + east * ray_y, north * ray_y - east * ray_x
            chord = math.sqrt(max(radius**2 - miss**2, 0.0))
            entry = along - chord
            distance = top / fall if 0.0 < fall * entry < top else entry
            if not (entry > 0.0 and distance * per_flat * nearness[y, x] < 1.0):
                continue
            aside, lower = 0.0, 0.0  # squared, by one pixel
            for axis in range(2):
                aside += (ray_x * rays[1, axis] - ray_y * rays[0, axis]) ** 2
                lower += (rays[2, axis] - fall * (ray_x * rays[0, axis] + ray_y * rays[1, axis])) ** 2
            pixel_width, pixel_height = along * per_flat * math.sqrt(aside), entry * per_flat * math.sqrt(lower)
            cover = _share((radius - abs(miss)) / pixel_width) - _share((-radius - abs(miss)) / pixel_width)
            cover *= _share((fall * along + abs(fall) * chord - top) / pixel_height)
            cover *= _share((foot - fall * entry) / pixel_height + 1.0)  # the floor hides the rest
            below = _share((fall * entry - change) / pixel_height)
            light = 0.8 + 0.2 * (0.6 * (entry * ray_x - north) + 0.8 * (entry * ray_y - east)) / radius
            for channel in range(len(picture)):
                own = light * (colours[0, channel] + below * (colours[1, channel] - colours[0, channel]))
                picture[channel, y, x] = min(cover * own + (1.0 - cover) * picture[channel, y, x] + 0.5, 255.0)
            if cover > 0.5:
                nearness[y, x] = 1.0 / (distance * per_flat)


@kernel
def _share(inside: float) -> float:
    """How much of a pixel is covered, if its centre lies so many pixels inside an edge."""
    return min(max(inside + 0.5, 0.0), 1.0)
