//! Every option of reading, planning and simulating, defined once for flags, files and queries.

use crate::error::{Error, Result, quoted, suggestion};
use std::fmt;
use std::ops::RangeInclusive;

/// Defines an enum whose variants users spell as words.
macro_rules! choice {
    ($(#[$meta:meta])* $name:ident { $($variant:ident = $word:literal),+ $(,)? }) => {
        $(#[$meta])*
        #[derive(Debug, Clone, Copy, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
        pub(crate) enum $name { $(#[serde(rename = $word)] $variant),+ }

        impl $name {
            pub const WORDS: &[&str] = &[$($word),+];

            pub fn word(self) -> &'static str {
                Self::WORDS[self as usize]
            }

            pub fn parse(text: &str) -> $crate::error::Result<Self> {
                match text.trim().to_lowercase().as_str() {
                    $($word => Ok(Self::$variant),)+
                    _ => Err($crate::error::Error::input(format!("cannot be {}", $crate::error::quoted(text)))
                        .help($crate::error::suggestion(text, Self::WORDS.iter().copied()))),
                }
            }
        }

        impl std::fmt::Display for $name {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.write_str(self.word())
            }
        }
    };
}
pub(crate) use choice;

choice!(Planner {
    Unicast = "unicast",
    Multicast = "multicast",
    FlowGraph = "flow-graph",
    Tree = "tree",
    Space = "space",
    MaxFlow = "max-flow",
});
choice!(Method {
    Auto = "auto",
    BranchAndPrice = "branch-and-price",
    EdgeBalance = "edge-balance",
    EdgeLinearization = "edge-linearization",
    Search = "search",
    Lp = "lp",
    LpRounding = "lp-rounding",
    Augmenting = "augmenting",
    Exact = "exact",
    Paths = "paths",
    HopFlow = "hop-flow",
    Heuristic = "heuristic",
    Colouring = "colouring",
});
choice!(Mac { Schedule = "schedule" });
choice!(Arrivals { Steady = "steady", Poisson = "poisson" });
choice!(Code { Random = "random", Fixed = "fixed" });

/// The step that a setting belongs to.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Stage {
    Reading,
    Planning,
    Simulating,
}

/// What front ends need to offer a setting.
#[derive(Debug)]
pub(crate) struct Spec {
    field: &'static str,
    pub stage: Stage,
    /// The placeholder for its value; empty for a switch.
    pub value_name: &'static str,
    pub help: &'static str,
}

impl Spec {
    /// The flag, without its dashes in front.
    pub fn name(&self) -> String {
        self.field.replace('_', "-")
    }
}

macro_rules! settings {
    ($($stage:ident $field:ident: $type:ty = $parse:expr, $value_name:literal, $help:literal;)+) => {
        /// Options for reading, planning and simulating, by the names of the command line's flags.
        ///
        /// ```
        /// let settings = braidnet::Settings::new().with("packets", 5000)?.with("arrivals", "poisson")?;
        /// assert!(settings.with("packets", -1).is_err());
        /// # Ok::<(), braidnet::Error>(())
        /// ```
        #[derive(Debug, Clone, Default, PartialEq)]
        pub struct Settings { $(pub(crate) $field: Option<$type>),+ }

        pub(crate) const SPECS: &[Spec] =
            &[$(Spec { field: stringify!($field), stage: Stage::$stage, value_name: $value_name, help: $help }),+];

        impl Settings {
            fn set_field(&mut self, field: &str, value: &str) -> Option<Result<()>> {
                match field {
                    $(stringify!($field) => Some(($parse)(value).map(|parsed| self.$field = Some(parsed))),)+
                    _ => None,
                }
            }

            /// These settings, with the gaps filled from `fallback`.
            pub(crate) fn or(&self, fallback: &Self) -> Self {
                Self { $($field: self.$field.or(fallback.$field)),+ }
            }

            /// The settings that were given, in a form that `set` reads back.
            pub(crate) fn given(&self) -> Vec<(&'static Spec, String)> {
                let values = [$(self.$field.map(|value| value.to_string())),+];
                SPECS.iter().zip(values).filter_map(|(spec, value)| Some((spec, value?))).collect()
            }
        }
    };
}

settings! {
    Reading format: super::formats::Format = super::formats::Format::parse, "FORMAT",
        "The file's format, where its name and contents do not tell";
    Reading seed: u64 = whole(0..=u64::MAX), "S", "The seed of everything random [default: 1]";
    Planning planner: Planner = Planner::parse, "PLANNER",
        "unicast, multicast, flow-graph, tree, space or max-flow [default: follows from the scenario]";
    Planning method: Method = Method::parse, "METHOD", "How the planner solves its model [default: auto]";
    Planning time_limit: f64 = real(0.0..=1e9), "SECONDS",
        "Time for each plan; then the best plan and bound so far are returned [default: 10]";
    Planning work_limit: u64 = whole(1..=1_000_000_000), "UNITS",
        "Stop a unicast plan after this much work, so that the result is repeatable; a unit is about a millisecond";
    Planning threads: usize = whole(1..=1024), "N", "Threads for each plan [default: all cores]";
    Planning no_coding: bool = switch, "", "Plan the routing-only baseline (`plan` only)";
    Planning schedulable: bool = switch, "", "Return only a plan whose schedule really fits";
    Simulating packets: u64 = whole(1..=1_000_000_000_000), "N", "Source packets in all [default: 100000]";
    Simulating payload: usize = whole(1..=65_536), "BYTES", "Bytes in a packet [default: 1500]";
    Simulating mac: Mac = Mac::parse, "MAC", "Who may send when: schedule [default: schedule]";
    Simulating arrivals: Arrivals = Arrivals::parse, "KIND", "steady or poisson [default: steady]";
    Simulating hold: f64 = real(0.0..=1e18), "TIME",
        "The longest that a relay holds a packet for a partner to XOR it with [default: set for each relay by its rates]";
    Simulating queue: usize = whole(1..=10_000_000), "PACKETS", "Room in each of a node's queues [default: 2048]";
    Simulating generation: usize = whole(1..=crate::coding::LARGEST_GENERATION), "PACKETS",
        "Packets that a random code mixes [default: chosen to suit the plan's rates]";
    Simulating retries: u32 = whole(0..=1_000_000), "N", "Resends of a lost frame before it is dropped [default: 1000]";
    Simulating tolerance: f64 = real(0.0..=1.0), "SHARE",
        "How far measured energy may be from the prediction and still confirm it [default: 0.02]";
}

impl Settings {
    /// All defaults.
    pub fn new() -> Self {
        Self::default()
    }

    /// These settings and one more, such as `("time-limit", 60)`.
    pub fn with(mut self, name: &str, value: impl fmt::Display) -> Result<Self> {
        self.set(name, &value.to_string()).map(|()| self)
    }

    pub(crate) fn set(&mut self, name: &str, value: &str) -> Result<()> {
        let Some(outcome) = self.set_field(&name.replace('-', "_"), value) else {
            let names: Vec<String> = SPECS.iter().map(Spec::name).collect();
            return Err(Error::input(format!("there is no setting {}", quoted(name)))
                .help(suggestion(name, names.iter().map(String::as_str))));
        };
        outcome.map_err(|error| error.about(name))
    }

    pub(crate) fn seed(&self) -> u64 {
        self.seed.unwrap_or(1)
    }

    pub(crate) fn threads(&self) -> usize {
        self.threads.unwrap_or_else(|| std::thread::available_parallelism().map_or(1, usize::from))
    }

    pub(crate) fn time_limit(&self) -> f64 {
        // A work limit promises a repeatable result, which a default clock must not spoil.
        self.time_limit.unwrap_or(if self.work_limit.is_some() { f64::INFINITY } else { 10.0 })
    }

    pub(crate) fn schedulable(&self) -> bool {
        self.schedulable == Some(true)
    }

    pub(crate) fn packets(&self) -> u64 {
        self.packets.unwrap_or(100_000)
    }

    pub(crate) fn payload(&self) -> usize {
        self.payload.unwrap_or(1500)
    }

    pub(crate) fn queue(&self) -> usize {
        self.queue.unwrap_or(2048)
    }

    pub(crate) fn tolerance(&self) -> f64 {
        self.tolerance.unwrap_or(0.02)
    }
}

fn switch(text: &str) -> Result<bool> {
    match text.trim().to_lowercase().as_str() {
        "true" | "yes" | "1" | "" => Ok(true),
        "false" | "no" | "0" => Ok(false),
        _ => Err(Error::input(format!("must be true or false, not {}", quoted(text)))),
    }
}

fn whole<T>(range: RangeInclusive<T>) -> impl Fn(&str) -> Result<T>
where
    T: std::str::FromStr + PartialOrd + fmt::Display,
{
    move |text| {
        let digits = text.trim().replace('_', "");
        // Forms such as 1e6 and 500.0 are whole numbers too.
        let spelt_out =
            || digits.parse::<f64>().ok().filter(|number| number.abs() < 9e15)?.to_string().parse().ok();
        digits.parse().ok().or_else(spelt_out).filter(|number| range.contains(number)).ok_or_else(|| {
            Error::input(format!(
                "must be a whole number from {} to {}, not {}",
                range.start(),
                range.end(),
                quoted(text)
            ))
        })
    }
}

fn real(range: RangeInclusive<f64>) -> impl Fn(&str) -> Result<f64> {
    move |text| {
        text.trim().parse().ok().filter(|number| range.contains(number)).ok_or_else(|| {
            Error::input(format!(
                "must be a number from {:?} to {:?}, not {}",
                range.start(),
                range.end(),
                quoted(text)
            ))
        })
    }
}
