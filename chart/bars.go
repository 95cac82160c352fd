package chart

import "math"

const (
	// barShare is the part of a category's room that its bars fill.
	barShare = 0.8
	// maxBarWidth keeps a few bars from looking like walls. It is in pixels.
	maxBarWidth = 140
	// maxSidewaysSequence is the most numbers or dates for which bars lie down to show every name.
	maxSidewaysSequence = 12
)

// drawBars stands the bars upright, unless their names then would not fit under them.
func (f *figure) drawBars() {
	values := append(f.allY(), 0)
	upright := numberAxis(values, 7, true, allWhole(values))
	room := (f.area.width()-f.widestTick(upright)-gap)/float64(len(f.Categories)) - gap
	maySkipNames := f.Sequence && len(f.Categories) > maxSidewaysSequence
	if !maySkipNames && (len(f.Categories) > maxUprightNames || !f.namesFit(1, room)) {
		f.drawSidewaysBars(values)
		return
	}
	f.drawHeadings(f.XLabel, f.YLabel)
	f.area.top += gap // for the value above the highest bar
	f.setY(upright)
	f.x = f.categoryAxis()
	f.drawAxes(false, true)

	width := min(barShare*f.area.width()/float64(len(f.Categories)*len(f.Series)), maxBarWidth)
	showValues := f.widestValue() < width+gap/3
	f.eachBar(width, func(n int, category, value, offset float64) {
		base, end := f.at(category, 0), f.at(category, value)
		if value != 0 {
			f.canvas.rectangle(box{end.x + offset - width/2, end.y, end.x + offset + width/2, base.y}, seriesColor(n))
		}
		if showValues { // a negative value goes above its bar too, where the axis leaves room
			f.canvas.text(formatValue(value), point{end.x + offset, min(end.y, base.y) - gap}, alignCenter, smallSize, textColor)
		}
	})
}

func (f *figure) drawSidewaysBars(values []float64) {
	count := len(f.Categories)
	perCategory := max(lineHeight, len(f.Series)*(smallSize+gap/2))
	if height := min(count*perCategory+imageHeight/3, maxHeight); height > imageHeight {
		f.setHeight(height)
	}
	f.drawHeadings(f.YLabel, f.XLabel)
	names := axis{low: float64(count) - 0.5, high: -0.5} // the first is at the top
	for i, name := range f.Categories {
		names.ticks = append(names.ticks, tick{value: float64(i), label: f.labels.fit(name, textSize, 0.4*imageWidth)})
	}
	f.setY(names)
	width := min(barShare*f.area.height()/float64(count*len(f.Series)), maxBarWidth/2)
	showValues := width >= smallSize-gap/3
	if showValues {
		f.area.right -= f.widestValue()
	}
	f.x = f.roomyAxis(func(count int) axis { return numberAxis(values, count, true, allWhole(values)) })
	f.drawAxes(true, false)

	f.eachBar(width, func(n int, category, value, offset float64) {
		base, end := f.at(0, category), f.at(value, category)
		if value != 0 {
			f.canvas.rectangle(box{base.x, end.y + offset - width/2, end.x, end.y + offset + width/2}, seriesColor(n))
		}
		if showValues {
			f.canvas.text(formatValue(value), point{max(end.x, base.x) + gap/2, end.y + offset}, alignLeft, smallSize, textColor)
		}
	})
}

// eachBar visits the bars. offset is the distance in pixels from the middle of
// the category to the middle of the bar of series n.
func (f *figure) eachBar(width float64, visit func(n int, category, value, offset float64)) {
	for n, one := range f.Series {
		for i, value := range one.Y {
			visit(n, one.X[i], value, (float64(n)-float64(len(f.Series)-1)/2)*width)
		}
	}
}

func (f *figure) widestValue() (widest float64) {
	for _, value := range f.allY() {
		widest = max(widest, f.canvas.textWidth(formatValue(value), smallSize))
	}
	return widest
}

// drawHistogram sets the bars of several series side by side within each bin.
func (f *figure) drawHistogram() {
	f.drawHeadings(f.XLabel, f.YLabel)
	counts := append(f.allY(), 0)
	f.setY(numberAxis(counts, 7, true, allWhole(counts)))
	// Bins of one whole number each have their edges at the halves.
	centered := f.Edges[1]-f.Edges[0] == 1 && isWhole(f.Edges[0]+0.5)
	covered := f.Edges
	if first, last := f.Edges[0], f.Edges[1]; len(f.Edges) == 2 { // a single bar would fill the image
		covered = []float64{first - 2*(last-first), last + 2*(last-first)}
	}
	f.x = f.continuousAxis(covered, centered || allWhole(f.Edges))
	f.drawAxes(false, true)
	for n, one := range f.Series {
		for i, count := range one.Y {
			if count == 0 {
				continue
			}
			start, end := f.at(f.Edges[i], 0), f.at(f.Edges[i+1], count)
			space := math.Round(min((end.x-start.x)/8, 2*float64(len(f.Series))))
			width := (end.x - start.x - space) / float64(len(f.Series))
			left := start.x + space/2 + float64(n)*width
			// A lone value must show beside a bin of thousands.
			top := end.y
			if count > 0 {
				top = min(top, start.y-2)
			}
			f.canvas.rectangle(box{left, top, left + width, start.y}, seriesColor(n))
		}
	}
}
