//! Fits a straight line to points by least squares, and finds where the line reaches a level.
//!
//! Measured points scatter, so the true line is uncertain. With 95% confidence it lies within a
//! band around the fitted line. The band is narrowest at the mean of the points, and widens to
//! both sides. The places where its edges reach the level are the earliest and the latest crossing
//! that fit the points. This range is known as Fieller's interval.

use statrs::distribution::{ContinuousCDF, StudentsT};

/// The quantile that leaves 2.5% on each side, and so gives an interval of 95%.
const UPPER_QUANTILE: f64 = 0.975;

/// By how much, on the x axis, the earliest crossing may be computed to lie after the estimate.
/// The two are equal but for rounding if the points lie exactly on a line.
const ROUNDING_TOLERANCE: f64 = 0.5;

/// A point that a line is fitted to.
#[derive(Clone, Copy)]
pub(super) struct Point {
    pub x: f64,
    pub y: f64,
}

/// A line of least squares, with its uncertainty.
pub(super) struct Line {
    /// The mean of the points, which the line passes through.
    pub centre: Point,
    /// The change in y for each unit of x.
    pub slope: f64,
    /// The square of the margin of error, at 95%, of the line's height at the centre.
    height_margin_squared: f64,
    /// The square of the margin of error, at 95%, of the slope.
    slope_margin_squared: f64,
}

/// The values of x at which a rising line reaches a level.
pub(super) struct Crossing {
    /// Where the fitted line itself reaches the level.
    pub estimate: f64,
    /// The earliest crossing that fits the points. `None` means that there is no such bound.
    pub earliest: Option<f64>,
    /// The latest crossing that fits the points. `None` means that the true line may not rise.
    pub latest: Option<f64>,
}

impl Line {
    /// Fits a line to `points`. Returns `None` if there are fewer than three.
    pub fn fit(points: &[Point]) -> Option<Self> {
        let count = points.len() as f64;
        let centre = Point {
            x: sum_over(points, |point| point.x) / count,
            y: sum_over(points, |point| point.y) / count,
        };

        let x_sum_of_squares = sum_over(points, |point| (point.x - centre.x).powi(2));
        let sum_of_products = sum_over(points, |point| (point.x - centre.x) * (point.y - centre.y));
        let slope = sum_of_products / x_sum_of_squares;

        // Fitting the height and the slope uses up two degrees of freedom.
        let degrees_of_freedom = count - 2.0;
        let residual_sum_of_squares =
            sum_over(points, |point| (point.y - centre.y - slope * (point.x - centre.x)).powi(2));
        let variance = residual_sum_of_squares / degrees_of_freedom;
        let student_t = StudentsT::new(0.0, 1.0, degrees_of_freedom).ok()?;
        let margin_squared = student_t.inverse_cdf(UPPER_QUANTILE).powi(2) * variance;

        Some(Self {
            centre,
            slope,
            height_margin_squared: margin_squared / count,
            slope_margin_squared: margin_squared / x_sum_of_squares,
        })
    }

    /// Returns where the line rises through `level`, or `None` if the line does not rise.
    pub fn crossing(&self, level: f64) -> Option<Crossing> {
        if self.slope <= 0.0 {
            return None;
        }
        let rise = level - self.centre.y;
        let estimate = rise / self.slope;

        // With x measured from the centre, an edge of the band reaches the level where
        //     (slope·x − rise)² = height_margin² + slope_margin²·x².
        // This is a quadratic equation in x.
        let leading_coefficient = self.slope.powi(2) - self.slope_margin_squared;
        let discriminant = rise.powi(2) * self.slope_margin_squared
            + leading_coefficient * self.height_margin_squared;
        let minus_root = (self.slope * rise - discriminant.sqrt()) / leading_coefficient;
        let plus_root = (self.slope * rise + discriminant.sqrt()) / leading_coefficient;

        let roots_before_estimate = [minus_root, plus_root]
            .into_iter()
            .filter(|&root| root <= estimate + ROUNDING_TOLERANCE);
        let earliest;
        let latest;
        if leading_coefficient > 0.0 {
            // The slope is greater than its margin, so the crossing lies between the two roots.
            earliest = roots_before_estimate.reduce(f64::min);
            latest = Some(plus_root);
        } else {
            // The true line may be flat, so only the nearest root before the estimate is a bound.
            earliest = roots_before_estimate.reduce(f64::max);
            latest = None;
        }

        Some(Crossing {
            estimate: estimate + self.centre.x,
            earliest: earliest.map(|x| x + self.centre.x),
            latest: latest.map(|x| x + self.centre.x),
        })
    }
}

/// Returns the sum of `term` over all the points.
fn sum_over(points: &[Point], term: impl Fn(&Point) -> f64) -> f64 {
    points.iter().map(term).sum()
}
