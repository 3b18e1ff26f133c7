//! The sentences about speed and blocking, in percentages.

use statmux::{Answer, Kind, Metric};
use statmux_io::significant;

use super::{Closing, class};
use crate::printing::{self, FEW_DIGITS};

fn percent(share: f64) -> String {
    format!("{}%", significant(100.0 * share, FEW_DIGITS))
}

/// The answer with a share as a percentage.
fn in_percent(answer: &Answer) -> Answer {
    let mut scaled = answer.clone();
    (scaled.value, scaled.error) = (100.0 * answer.value, answer.error.map(|error| 100.0 * error));
    scaled.interval = answer.interval.map(|(low, high)| (100.0 * low, 100.0 * high));
    scaled
}

impl Closing<'_> {
    /// Of each class or rule, the answer by the most trustworthy method.
    fn each(&self, metric: Metric) -> Vec<&Answer> {
        let all: Vec<&Answer> = self.answers.iter().filter(|answer| answer.metric == metric).collect();
        let groups = all.chunk_by(|a, b| (&a.class, a.headroom) == (&b.class, b.headroom));
        groups.map(|group| group.iter().copied().find(|it| it.ratio == Some(1.0)).unwrap_or(group[0])).collect()
    }

    fn share(&self, answer: &Answer) -> String {
        format!("{}%", self.value(&in_percent(answer)))
    }

    /// A share's range, if it has one.
    fn range(&self, answer: &Answer) -> String {
        let ends = printing::interval(&in_percent(answer), self.units).filter(|_| answer.kind != Kind::UpperBound);
        ends.map_or(String::new(), |[low, high]| format!(" ({low}% to {high}%)"))
    }

    /// Who is slow, and what they then do.
    fn slowness(&self, answer: &Answer) -> (String, String) {
        let below = format!("below {} of the plan", percent(answer.share.unwrap_or(1.0)));
        match answer.test {
            Some(length) => {
                (format!("tests of {}", self.units.show(length, (0, 1), FEW_DIGITS)), format!("average {below}"))
            }
            None => ("downloads".into(), format!("start {below}")),
        }
    }

    /// Begins with the class's name, unless it is the only one and has the default.
    fn of_class(&self, answer: &Answer, statement: String) -> String {
        match class(answer).as_str() {
            "sources" => statement[..1].to_uppercase() + &statement[1..],
            name => format!("{name:?}: {statement}"),
        }
    }

    fn usage(&self) -> String {
        self.clause("a load of", Metric::Load) + &self.clause(" and an oversubscription of", Metric::Oversubscription)
    }

    pub(super) fn speeds(&self) -> String {
        let of_class = |(mean, slow): (&Answer, &Answer)| {
            let ((who, are_slow), share) = (self.slowness(slow), self.share(slow) + &self.range(slow));
            let own = if slow.kind == mean.kind || slow.kind == Kind::Exact {
                String::new()
            } else {
                format!(" ({})", self.kind(slow))
            };
            let statement = format!(
                "{who} get {} on average ({}), and {share} {are_slow}{own}.\n",
                self.value(mean),
                self.standing(mean)
            );
            self.of_class(mean, statement)
        };
        let classes: String =
            self.each(Metric::MeanSpeed).into_iter().zip(self.each(Metric::Slow)).map(of_class).collect();
        let congestion = self.last(Metric::Congestion).map(|answer| self.share(answer)).unwrap_or_default();
        format!("{classes}The link is congested {congestion} of the time, at {}.", self.usage())
    }

    pub(super) fn blockings(&self) -> String {
        let of_class = |answer: &Answer| {
            self.of_class(
                answer,
                format!("{} of attempts are refused ({}).", self.share(answer), self.standing(answer)),
            )
        };
        self.each(Metric::Blocking).into_iter().map(of_class).collect::<Vec<_>>().join("\n")
    }

    /// A sizing's or an admission's target, like "at most 1% of attempts to be refused".
    pub(super) fn shared_goal(&self, main: &Answer) -> String {
        let most =
            main.target.filter(|target| *target > 0.0).map_or("none".into(), |it| format!("at most {}", percent(it)));
        let (metric, (who, what)) = match main.share {
            Some(_) => (Metric::Slow, self.slowness(main)),
            None => (Metric::Blocking, ("attempts".into(), "be refused".into())),
        };
        let whose = match &self.each(metric)[..] {
            [only] if class(only) != "sources" => format!(" of {:?}", class(only)),
            [] | [_] => String::new(),
            _ => " in any class".into(),
        };
        format!("{most} of the {who}{whose} to {what}")
    }

    /// What follows a sizing or an admission: how well the link is used, and what the rules of thumb would give.
    pub(super) fn beside_a_shared_size(&self) -> String {
        let slow = self.each(Metric::RuleSlow);
        let of_rule = |rule: &Answer| {
            let with_it = slow.iter().find(|slow| slow.headroom == rule.headroom);
            let outcome = with_it.map_or(String::new(), |slow| format!(", with {} slow", self.share(slow)));
            let (name, value) =
                (printing::rule(rule).unwrap_or_default(), printing::value(rule, self.units, FEW_DIGITS));
            format!("\nThe rule of thumb \"{name}\" gives {value}{outcome}.")
        };
        let rules = [Metric::RuleCapacity, Metric::RuleCount].into_iter().flat_map(|metric| self.each(metric));
        format!("\nThat is {}.{}", self.usage(), rules.map(of_rule).collect::<String>())
    }
}
