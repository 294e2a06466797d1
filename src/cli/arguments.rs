//! The commands and their flags.

use crate::error::Result;
use crate::scenario::Settings;
use crate::scenario::settings::{SPECS, Stage};
use clap::{Arg, ArgAction, ArgMatches, Args, Command, FromArgMatches, Parser, Subcommand};
use std::path::PathBuf;

/// Finds out whether network coding really saves energy on a given network
#[derive(Debug, Parser)]
#[command(
    name = "braidnet",
    version,
    after_help = "Exit status: 0 done, 1 failure, 2 bad input, 3 no plan, 4 not confirmed (with --strict), 130 interrupted."
)]
pub(super) struct Arguments {
    #[command(subcommand)]
    pub command: Job,
}

#[derive(Debug, Subcommand)]
pub(super) enum Job {
    /// Plan with and without coding, simulate both, and compare with the prediction
    #[command(
        after_help = "Examples:\n  braidnet run topologies/village-mesh.toml\n  braidnet run mesh.toml --arrivals poisson --hold 20 --json > run.json\n  braidnet run mesh.toml --plan run.json --seed 2"
    )]
    Run(RunJob),
    /// Plan only
    #[command(
        after_help = "Examples:\n  braidnet plan mesh.toml --time-limit 60\n  braidnet plan mesh.toml --no-coding --json\n  braidnet plan mesh.toml --method edge-balance --export-model mesh.lp"
    )]
    Plan(PlanJob),
    /// Run the files given, and serve their figures at /metrics
    Serve(ServeJob),
}

#[derive(Debug, Args)]
pub(super) struct RunJob {
    /// The scenario
    pub file: PathBuf,
    /// Print the result as JSON
    #[arg(long)]
    pub json: bool,
    /// Reuse the plans in the JSON of an earlier `run` or `plan`
    #[arg(long, value_name = "FILE")]
    pub plan: Option<PathBuf>,
    /// Exit with status 4 unless the verdict is `confirmed`
    #[arg(long)]
    pub strict: bool,
    #[command(flatten)]
    pub settings: SettingFlags<true>,
}

#[derive(Debug, Args)]
pub(super) struct PlanJob {
    /// The scenario
    pub file: PathBuf,
    /// Print the plan as JSON
    #[arg(long)]
    pub json: bool,
    /// Also write the compact unicast model, in LP or MPS form by the file's extension
    #[arg(long, value_name = "FILE")]
    pub export_model: Option<PathBuf>,
    #[command(flatten)]
    pub settings: SettingFlags<false>,
}

#[derive(Debug, Args)]
pub(super) struct ServeJob {
    /// Scenarios to run
    pub files: Vec<PathBuf>,
    /// Where to listen
    #[arg(long, value_name = "ADDRESS", default_value = "127.0.0.1:9780")]
    pub listen: std::net::SocketAddr,
    #[command(flatten)]
    pub settings: SettingFlags<true>,
}

/// A flag for every setting. A command that does not simulate accepts those flags too, so that one set of
/// flags serves both `plan` and `run`, but does not show them.
#[derive(Debug, Clone)]
pub(super) struct SettingFlags<const SIMULATES: bool>(Vec<(String, String)>);

impl<const SIMULATES: bool> SettingFlags<SIMULATES> {
    pub fn parse(&self) -> Result<Settings> {
        self.0.iter().try_fold(Settings::new(), |settings, (name, value)| settings.with(name, value))
    }
}

impl<const SIMULATES: bool> Args for SettingFlags<SIMULATES> {
    fn augment_args(command: Command) -> Command {
        let offered = SPECS.iter().filter(|spec| !SIMULATES || spec.name() != "no-coding");
        command.args_override_self(true).args(offered.map(|spec| {
            let heading = match spec.stage {
                Stage::Reading => "Input",
                Stage::Planning => "Planning",
                Stage::Simulating => "Simulation",
            };
            let flag = Arg::new(spec.name()).long(spec.name()).help(spec.help).help_heading(heading);
            let flag = flag.action(ArgAction::Set).hide(!SIMULATES && spec.stage == Stage::Simulating);
            match spec.value_name {
                // `--switch=false` overrides a file that turns the switch on.
                "" => {
                    flag.num_args(0..=1).require_equals(true).default_missing_value("true").value_name("BOOL")
                }
                name => flag.value_name(name).allow_negative_numbers(true),
            }
        }))
    }

    fn augment_args_for_update(command: Command) -> Command {
        Self::augment_args(command)
    }
}

impl<const SIMULATES: bool> FromArgMatches for SettingFlags<SIMULATES> {
    fn from_arg_matches(matches: &ArgMatches) -> std::result::Result<Self, clap::Error> {
        let given = |name: String| Some((name.clone(), matches.try_get_one::<String>(&name).ok()??.clone()));
        Ok(Self(SPECS.iter().filter_map(|spec| given(spec.name())).collect()))
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> std::result::Result<(), clap::Error> {
        Self::from_arg_matches(matches).map(|parsed| *self = parsed)
    }
}
