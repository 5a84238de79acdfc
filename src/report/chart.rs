//! Charts as inline SVG. Their colours are classes, so they follow the page's style, print, and need no script.

use maud::{Markup, html};

use super::words::short;

const WIDTH: f64 = 480.0;
const HEIGHT: f64 = 290.0;
/// The plot's left, right, top and bottom.
const PLOT: [f64; 4] = [62.0, 464.0, 14.0, 244.0];

pub(crate) enum Mark {
    Line(Vec<(f64, f64)>),
    Dashed(Vec<(f64, f64)>),
    Dots(Vec<(f64, f64)>),
    /// Each x, with a low and a high.
    Band(Vec<(f64, f64, f64)>),
    /// Likewise, with a width.
    Bars(Vec<(f64, f64, f64)>, f64),
}

#[derive(Default)]
pub(crate) struct Chart {
    title: String,
    x_label: &'static str,
    /// Each with its name in the legend, and its colour from 1 to 6.
    marks: Vec<(String, u8, Mark)>,
    /// Names in place of the numbers on the x axis.
    names: Vec<(f64, String)>,
    /// Text above a point.
    notes: Vec<(f64, f64, String)>,
    is_cut: bool,
}

/// Maps values to pixels.
struct Scale {
    least: f64,
    most: f64,
    pixels: [f64; 2],
    ticks: Vec<f64>,
}

impl Scale {
    /// With `rounded`, the ends move out to ticks.
    fn of(values: impl Iterator<Item = f64>, pixels: [f64; 2], rounded: bool) -> Self {
        let (least, most) = values.fold((f64::INFINITY, f64::NEG_INFINITY), |(least, most), value| {
            (least.min(value), most.max(value))
        });
        let (least, most) = if most - least > 1e-9 * most.abs() {
            (least, most)
        } else if least.is_finite() {
            (least, least + least.abs().max(1.0))
        } else {
            (0.0, 1.0)
        };
        let power = libm::pow(10.0, libm::log10((most - least) / 6.0).floor());
        let step = [1.0, 2.0, 5.0, 10.0]
            .map(|size| size * power)
            .into_iter()
            .find(|step| (most - least) / step <= 6.0)
            .unwrap_or(power);
        let (least, most) = if rounded {
            ((least / step).floor() * step, (most / step).ceil() * step)
        } else {
            (least, most)
        };
        let ticks = ((least / step - 1e-9).ceil() as i64..=(most / step + 1e-9).floor() as i64)
            .map(|at| at as f64 * step)
            .collect();
        Self { least, most, pixels, ticks }
    }

    fn at(&self, value: f64) -> f64 {
        let pixel = self.pixels[0]
            + (value - self.least) / (self.most - self.least) * (self.pixels[1] - self.pixels[0]);
        (pixel * 10.0).round() / 10.0
    }
}

impl Mark {
    /// A line through figures that run from least to greatest.
    pub(crate) fn by_percentile(ranked: &[f64]) -> Self {
        let point = |step: usize| {
            Some((step as f64 / 2.0, *ranked.get(ranked.len().saturating_sub(1) * step / 200)?))
        };
        Self::Line((0..=200).filter_map(point).collect())
    }

    fn corners(&self) -> Vec<(f64, f64)> {
        match self {
            Self::Line(points) | Self::Dashed(points) | Self::Dots(points) => points.clone(),
            Self::Band(spans) => spans
                .iter()
                .map(|(x, _, high)| (*x, *high))
                .chain(spans.iter().rev().map(|(x, low, _)| (*x, *low)))
                .collect(),
            Self::Bars(spans, width) => spans
                .iter()
                .flat_map(|(x, low, high)| [(x - width * 0.7, *low), (x + width * 0.7, *high)])
                .collect(),
        }
    }

    fn draw(&self, colour: u8, x: &Scale, y: &Scale) -> Markup {
        let points = || {
            self.corners()
                .iter()
                .map(|(across, up)| format!("{},{}", x.at(*across), y.at(*up)))
                .collect::<Vec<_>>()
                .join(" ")
        };
        html! {
            @match self {
                Self::Line(_) => polyline class={"line c" (colour)} points=(points()) {}
                Self::Dashed(_) => polyline class={"line dashed c" (colour)} points=(points()) {}
                Self::Band(_) => polygon class={"area c" (colour)} points=(points()) {}
                Self::Dots(dots) => @for (across, up) in dots { circle class={"area c" (colour)} cx=(x.at(*across)) cy=(y.at(*up)) r="3.5" {} }
                Self::Bars(spans, width) => @for (across, low, high) in spans.iter().filter(|(_, low, high)| low != high) {
                    @let (left, top) = (x.at(across - width / 2.0), y.at(low.max(*high)));
                    rect class={"area c" (colour)} x=(left) y=(top) width=(format!("{:.1}", x.at(across + width / 2.0) - left))
                        height=(format!("{:.1}", (y.at(low.min(*high)) - top).max(1.0))) {}
                }
            }
        }
    }
}

impl Chart {
    pub(crate) fn new(title: impl Into<String>, x_label: &'static str) -> Self {
        Self { title: title.into(), x_label, ..Self::default() }
    }

    /// A mark with no name stays out of the legend.
    pub(crate) fn mark(mut self, name: impl Into<String>, colour: u8, mark: Mark) -> Self {
        if !mark.corners().is_empty() {
            self.marks.push((name.into(), colour, mark));
        }
        self
    }

    pub(crate) fn named(self, names: impl IntoIterator<Item = (f64, String)>) -> Self {
        Self { names: names.into_iter().collect(), ..self }
    }

    /// One bar for each name.
    pub(crate) fn bars<'a>(
        title: &str,
        x_label: &'static str,
        bars: impl Iterator<Item = (&'a str, f64)>,
    ) -> Self {
        let (names, bars): (Vec<_>, _) = (0..)
            .map(f64::from)
            .zip(bars)
            .map(|(at, (name, amount))| ((at, name.to_owned()), (at, 0.0, amount)))
            .unzip();
        Self::new(title, x_label).named(names).mark("", 1, Mark::Bars(bars, 0.7))
    }

    /// Steps from one total to another. The axis starts near the totals, or the steps would not show.
    pub(crate) fn waterfall(title: &str, start: (&str, f64), steps: &[(&str, f64)], end: &str) -> Self {
        Self::steps(title, start, steps, end, true)
    }

    /// The same on a whole axis, for steps that are to be compared with the totals.
    pub(crate) fn waterfall_from_zero(
        title: &str,
        start: (&str, f64),
        steps: &[(&str, f64)],
        end: &str,
    ) -> Self {
        Self::steps(title, start, steps, end, false)
    }

    fn steps(title: &str, start: (&str, f64), steps: &[(&str, f64)], end: &str, may_cut: bool) -> Self {
        let levels: Vec<f64> = std::iter::once(0.0)
            .chain(steps.iter().map(|(_, step)| *step))
            .scan(start.1, |level, step| {
                *level += step;
                Some(*level)
            })
            .collect();
        let (least, most) = levels
            .iter()
            .fold((f64::MAX, f64::MIN), |(least, most), level| (least.min(*level), most.max(*level)));
        let is_cut = may_cut && most > least && least > most - least;
        let foot = if is_cut { least - (most - least) / 2.0 } else { 0.0 };
        let last = (end, levels[steps.len()]);
        let moves = |rises: bool| {
            (1..levels.len())
                .filter(|at| (levels[*at] > levels[at - 1]) == rises)
                .map(|at| (at as f64, levels[at - 1], levels[at]))
                .collect()
        };
        let bars = || std::iter::once(&start).chain(steps).chain([&last]).enumerate();
        let top = |at: usize| levels[at.min(steps.len())].max(levels[at.saturating_sub(1)]);
        let figure = |amount: f64| short(format!("{amount:.3e}").parse().unwrap_or(amount));
        let chart = Self {
            is_cut,
            notes: bars().map(|(at, (_, amount))| (at as f64, top(at), figure(*amount))).collect(),
            ..Self::new(title, if is_cut { "The axis does not start at zero" } else { "" })
        };
        chart
            .named(bars().map(|(at, (name, _))| (at as f64, (*name).to_owned())))
            .mark("", 1, Mark::Bars(vec![(0.0, foot, start.1), (levels.len() as f64, foot, last.1)], 0.7))
            .mark("", 2, Mark::Bars(moves(true), 0.7))
            .mark(
                "",
                3,
                Mark::Bars(
                    moves(false).into_iter().filter(|(_, from, to): &(f64, f64, f64)| from != to).collect(),
                    0.7,
                ),
            )
    }

    pub(crate) fn render(self) -> Markup {
        let [left, right, top, bottom] = PLOT;
        let corners: Vec<_> = self.marks.iter().flat_map(|(.., mark)| mark.corners()).collect();
        let x = Scale::of(corners.iter().map(|(x, _)| *x), [left, right], false);
        let headroom = if self.notes.is_empty() { 0.0 } else { 16.0 };
        let y = Scale::of(
            corners.iter().map(|(_, y)| *y).chain((!self.is_cut).then_some(0.0)),
            [bottom, top + headroom],
            !self.is_cut,
        );
        let numbers = || x.ticks.iter().map(|tick| (*tick, short(*tick))).collect();
        let names: Vec<_> = if self.names.is_empty() { numbers() } else { self.names };
        html! {
            figure.chart {
                figcaption { (self.title) }
                svg.dense[self.notes.len() > 8] viewBox={"0 0 " (WIDTH) " " (HEIGHT)} role="img" aria-label=(self.title) {
                    @for tick in &y.ticks {
                        line class=(if *tick == 0.0 { "zero" } else { "rule" }) x1=(left) x2=(right) y1=(y.at(*tick)) y2=(y.at(*tick)) {}
                        text.end x=(left - 8.0) y=(y.at(*tick) + 4.0) { (short(*tick)) }
                    }
                    @for (_, colour, mark) in &self.marks { (mark.draw(*colour, &x, &y)) }
                    @for (at, name) in names { text.name x=(x.at(at).min(WIDTH - 3.6 * name.len() as f64)) y=(bottom + 19.0) { (name) } }
                    @for (across, up, note) in &self.notes { text.note x=(x.at(*across)) y=(y.at(*up) - 6.0) { (note) } }
                    text x=((left + right) / 2.0) y=(HEIGHT - 6.0) { (self.x_label) }
                }
                ul.legend {
                    @for (name, colour, mark) in self.marks.iter().filter(|(name, ..)| !name.is_empty()) {
                        @let kind = match mark { Mark::Line(_) => "stroke", Mark::Dashed(_) => "stroke dashed", Mark::Dots(_) => "dot", _ => "" };
                        li { span class={"key c" (colour) " " (kind)} {} (name) }
                    }
                }
            }
        }
    }
}
