//! The commands and their flags.

use super::flags::{Flags, ForPlan, ForRun};
use crate::generator::{Kind, Recipe};
use clap::{Args, Parser, Subcommand};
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
    /// Write a generated scenario
    #[command(
        after_help = "Examples:\n  braidnet generate geometric --nodes 100 --demands 40 --seed 7 > mesh.toml\n  braidnet generate combination --relays 5 --fan-in 3 -o five.toml"
    )]
    Generate(GenerateJob),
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
    /// Draw the network with the plan, beside the baseline
    #[arg(long, value_name = "FILE")]
    pub svg: Option<PathBuf>,
    /// Write every event of the simulations to this file, as JSON Lines
    #[arg(long, value_name = "FILE")]
    pub trace: Option<PathBuf>,
    /// Exit with status 4 unless the verdict is `confirmed`
    #[arg(long)]
    pub strict: bool,
    #[command(flatten)]
    pub flags: Flags<ForRun>,
}

#[derive(Debug, Args)]
pub(super) struct PlanJob {
    /// The scenario
    pub file: PathBuf,
    /// Print the plan as JSON
    #[arg(long)]
    pub json: bool,
    /// Draw the network with the plan, beside the baseline
    #[arg(long, value_name = "FILE")]
    pub svg: Option<PathBuf>,
    /// Also write the compact unicast model, in LP or MPS form by the file's extension
    #[arg(long, value_name = "FILE")]
    pub export_model: Option<PathBuf>,
    #[command(flatten)]
    pub flags: Flags<ForPlan>,
}

#[derive(Debug, Args)]
pub(super) struct ServeJob {
    /// Scenarios to run
    pub files: Vec<PathBuf>,
    /// Where to listen
    #[arg(long, value_name = "ADDRESS", default_value = "127.0.0.1:9780")]
    pub listen: std::net::SocketAddr,
    #[command(flatten)]
    pub flags: Flags<ForRun>,
}

#[derive(Debug, Args)]
pub(super) struct GenerateJob {
    /// The kind of network
    #[arg(value_parser = clap::builder::PossibleValuesParser::new(Kind::WORDS))]
    pub kind: String,
    #[command(flatten)]
    pub destination: Destination,
    #[command(flatten)]
    pub flags: Flags<Recipe>,
}

#[derive(Debug, Args)]
pub(super) struct Destination {
    /// Write to this file instead of standard output
    #[arg(long, short, value_name = "FILE")]
    pub output: Option<PathBuf>,
    /// Write JSON instead of TOML, as a name that ends in .json does too
    #[arg(long)]
    pub json: bool,
}
