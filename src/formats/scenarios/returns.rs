//! Whether a set's fund files hold monthly factors or cumulative wealth. The two have the same layout.

use keelson_engine::{FundReturns, SeriesLook, Warning};

use crate::error::{Error, Result};

/// How each fund file looks, with its path.
pub(super) struct Looks<'a>(pub(super) Vec<(&'a str, SeriesLook)>);

impl Looks<'_> {
    fn first(&self, wanted: SeriesLook) -> Option<&str> {
        self.0.iter().find(|(_, look)| *look == wanted).map(|(path, _)| *path)
    }

    /// A file that is clear speaks for those that are not, such as a money fund's.
    pub(super) fn settle(&self) -> Result<FundReturns> {
        const ASK: &str = "give `returns` as cumulative or monthly";
        match (self.first(SeriesLook::Monthly), self.first(SeriesLook::Cumulative)) {
            (Some(monthly), Some(cumulative)) => Err(Error::refused(format!(
                "{cumulative} looks like cumulative wealth, but {monthly} like monthly factors; make them alike, or {ASK}"
            ))),
            (Some(_), None) => Ok(FundReturns::Monthly),
            (None, Some(_)) => Ok(FundReturns::Cumulative),
            (None, None) => match self.first(SeriesLook::Unclear) {
                Some(path) => Err(Error::refused(format!(
                    "{path} could hold cumulative wealth or monthly factors, and nothing in the set settles which; {ASK}"
                ))),
                None => Ok(FundReturns::Monthly),
            },
        }
    }

    /// Where the sender's word goes against a file's look.
    pub(super) fn doubt(&self, given: FundReturns) -> Option<Warning> {
        let (path, taken_as, looks_like) = match given {
            FundReturns::Cumulative => {
                (self.first(SeriesLook::Monthly)?, "cumulative wealth", "monthly factors")
            }
            _ => (self.first(SeriesLook::Cumulative)?, "monthly factors", "cumulative wealth"),
        };
        let detail = format!(
            "The scenario set is read as {taken_as}, as `returns` says, though {path} looks like {looks_like}."
        );
        Some(Warning::new("doubtful_returns", detail))
    }
}

/// Turns each scenario's wealth at the end of its `months` into their growth factors. Nothing grows from nothing.
pub(super) fn to_factors(wealth: &mut [f64], months: usize) {
    for scenario in wealth.chunks_mut(months) {
        let mut before = 1.0;
        for number in scenario {
            let factor = if before > 0.0 { *number / before } else { 0.0 };
            before = std::mem::replace(number, factor);
        }
    }
}
