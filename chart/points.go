package chart

import (
	"errors"
	"math"
)

const (
	// maxLineLength bounds the time that a chart's lines take to draw. It is in pixels.
	maxLineLength = 5_000_000
	// maxMarkedPoints is how many points a line can have and still show a dot on each.
	maxMarkedPoints = 40
)

// drawPoints draws a line chart or a scatter chart.
func (f *figure) drawPoints() error {
	f.drawHeadings(f.XLabel, f.YLabel)
	xs, ys := f.allX(), f.allY()
	f.setY(numberAxis(ys, 7, true, allWhole(ys)))
	if f.Scale == "category" {
		f.x = f.categoryAxis()
	} else {
		f.x = f.continuousAxis(xs, allWhole(xs))
	}
	f.drawAxes(true, true)

	length := 0.0
	for i, one := range f.Series {
		points := make([]point, len(one.X))
		for n := range points {
			points[n] = f.at(one.X[n], one.Y[n])
		}
		if f.Kind == "scatter" {
			f.drawDots(i, points, len(xs))
			continue
		}
		corners := outline(points)
		if length += pathLength(corners); length > maxLineLength {
			return errors.New("its lines cross the image too often to be read: sort the points by x, take fewer, or use plot.scatter")
		}
		f.drawLine(i, corners, len(points))
	}
	return nil
}

// drawDots makes dots smaller and fainter as they get more, so that crowded places stand out.
func (f *figure) drawDots(n int, points []point, total int) {
	radius, fill := 6.0, seriesColor(n)
	if total > 2000 {
		radius, fill.A = 2.5, 0x80
	} else if total > 200 {
		radius, fill.A = 4, 0xc0
	}
	for _, p := range points {
		f.canvas.dot(p, radius, fill)
	}
}

// drawLine strokes each segment by itself: the rasterizer is slow on one path with many crossings.
func (f *figure) drawLine(n int, corners []point, points int) {
	width := 3.5
	if points > 500 {
		width = 2
	}
	joint := width / 2
	if points <= maxMarkedPoints || pathLength(corners) < 1 {
		joint = 5.5
	}
	for i, p := range corners {
		if i > 0 && p != corners[i-1] {
			f.canvas.line(corners[i-1], p, width, seriesColor(n))
		}
		f.canvas.dot(p, joint, seriesColor(n))
	}
}

// outline reduces each run of points within one column of pixels to its first,
// highest, lowest and last. The line through those covers the same pixels.
func outline(points []point) (corners []point) {
	for start := 0; start < len(points); {
		end, highest, lowest := start, start, start
		for ; end < len(points) && math.Floor(points[end].x) == math.Floor(points[start].x); end++ {
			if points[end].y < points[highest].y {
				highest = end
			} else if points[end].y > points[lowest].y {
				lowest = end
			}
		}
		previous := -1
		for _, i := range []int{start, min(highest, lowest), max(highest, lowest), end - 1} {
			if i != previous {
				corners, previous = append(corners, points[i]), i
			}
		}
		start = end
	}
	return corners
}

func pathLength(points []point) (length float64) {
	for i := 1; i < len(points); i++ {
		length += math.Hypot(points[i].x-points[i-1].x, points[i].y-points[i-1].y)
	}
	return length
}
