//! The command line.

mod arguments;
mod flags;
mod progress;

use crate::error::{Error, ErrorKind, Result};
use crate::experiment::{Plans, Taps, Verdict};
use crate::generator;
use crate::planner::Task;
use crate::report::{picture, terminal};
use crate::scenario::formats::{read_file, writer};
use crate::scenario::{Scenario, Settings};
use arguments::{Arguments, Destination, GenerateJob, Job, PlanJob, RunJob};
use clap::Parser;
use progress::{Bars, INTERRUPTED};
use std::io::Write;
use std::path::Path;
use std::process::ExitCode;

const DONE: u8 = 0;
const FAILURE: u8 = 1;
const BAD_INPUT: u8 = 2;
const NO_PLAN: u8 = 3;
const NOT_CONFIRMED: u8 = 4;

/// The whole of the `braidnet` command. It is not part of the library's stable surface.
pub fn main() -> ExitCode {
    let outcome = match Arguments::parse().command {
        Job::Run(job) => run(&job),
        Job::Plan(job) => plan(&job),
        Job::Generate(job) => generate(&job),
        Job::Serve(job) => job.flags.settings().and_then(|settings| {
            let scenarios = job.files.iter().map(|file| load(file, &settings)).collect::<Result<_>>()?;
            crate::daemon::serve(job.listen, scenarios).map(|()| DONE)
        }),
    };
    ExitCode::from(outcome.unwrap_or_else(|error| {
        warn(format_args!("error: {error}"));
        match error.kind() {
            ErrorKind::Input => BAD_INPUT,
            ErrorKind::Cancelled => INTERRUPTED,
            ErrorKind::Failure => FAILURE,
        }
    }))
}

/// A line on standard error. If that is closed there is nobody left to tell.
fn warn(line: std::fmt::Arguments) {
    let _ = writeln!(std::io::stderr(), "{line}");
}

/// Writes to standard output. A reader that has gone away, such as `head`, is no error.
fn print(text: &str) -> Result<()> {
    let mut out = std::io::stdout().lock();
    match out.write_all(text.as_bytes()).and_then(|()| out.flush()) {
        Err(error) if error.kind() != std::io::ErrorKind::BrokenPipe => {
            Err(Error::failure(format!("cannot write the result: {error}")))
        }
        _ => Ok(()),
    }
}

fn json(value: &impl serde::Serialize) -> Result<String> {
    serde_json::to_string_pretty(value)
        .map(|text| text + "\n")
        .map_err(|error| Error::failure(error.to_string()))
}

fn load(file: &Path, settings: &Settings) -> Result<Scenario> {
    let scenario = Scenario::load(file, settings)?;
    scenario.notes().iter().for_each(|note| warn(format_args!("note: {}: {note}", file.display())));
    Ok(scenario)
}

fn write_file(path: &Path, contents: &str) -> Result<()> {
    std::fs::write(path, contents).map_err(|error| unwritable(path, &error))
}

fn unwritable(path: &Path, error: &std::io::Error) -> Error {
    Error::failure(format!("cannot write the file: {error}")).in_file(path.display())
}

fn write_scenario(scenario: &Scenario, destination: &Destination) -> Result<u8> {
    let path = destination.output.as_deref();
    let as_json =
        destination.json || path.and_then(Path::extension).is_some_and(|extension| extension == "json");
    let text = if as_json { json(&writer::to_json(scenario))? } else { writer::to_toml(scenario) };
    path.map_or_else(|| print(&text), |path| write_file(path, &text)).map(|()| DONE)
}

fn generate(job: &GenerateJob) -> Result<u8> {
    write_scenario(
        &generator::generate(generator::Kind::parse(&job.kind)?, &job.flags.recipe()?)?,
        &job.destination,
    )
}

fn plan(job: &PlanJob) -> Result<u8> {
    let scenario = load(&job.file, &job.flags.settings()?)?;
    let in_file = |error: Error| error.in_file(job.file.display());
    let bars = Bars::new();
    if let Some(path) = &job.export_model {
        Task::new(&scenario, scenario.settings.no_coding != Some(true), None, &bars.control)
            .and_then(|task| task.export(path))
            .map_err(in_file)?;
    }
    let plan = crate::plan(&scenario, &bars.control).map_err(in_file)?;
    let needs_baseline = job.svg.is_some() && plan.coding && !bars.control.is_cancelled();
    let baseline = needs_baseline
        .then(|| Task::new(&scenario, false, None, &bars.control)?.solve())
        .transpose()
        .map_err(in_file)?;
    let was_interrupted = bars.control.is_cancelled();
    drop(bars);
    print(&if job.json { json(&plan)? } else { terminal::plan(&scenario, &plan) })?;
    let plans: Vec<&crate::Plan> = [&plan].into_iter().chain(&baseline).collect();
    job.svg.iter().try_for_each(|path| write_file(path, &picture::svg(&scenario, &plans)))?;
    Ok(match plan.cost() {
        _ if was_interrupted => INTERRUPTED,
        Some(_) => DONE,
        None => NO_PLAN,
    })
}

fn run(job: &RunJob) -> Result<u8> {
    let scenario = load(&job.file, &job.flags.settings()?)?;
    let read = |path: &Path| {
        crate::plan::read_plans(&read_file(path)?, &scenario).map_err(|error| error.in_file(path.display()))
    };
    let given = job.plan.as_deref().map_or(Ok(Vec::new()), read)?;
    let trace = job
        .trace
        .as_deref()
        .map(|path| std::fs::File::create(path).map_err(|error| unwritable(path, &error)))
        .transpose()?;
    let (bars, taps) = (Bars::new(), Taps { trace: trace.map(Into::into), ..Taps::default() });
    let run = Plans::new(&scenario, given, &bars.control)
        .and_then(|plans| plans.simulate(&scenario, &bars.control, &taps));
    drop(bars);
    let run = run.map_err(|error| error.in_file(job.file.display()))?;
    print(&if job.json { json(&run)? } else { terminal::run(&scenario, &run) })?;
    job.svg.iter().try_for_each(|path| {
        write_file(path, &picture::svg(&scenario, &[&run.coded.plan, &run.uncoded.plan]))
    })?;
    Ok(match run.verdict {
        None => NO_PLAN,
        Some(verdict) if job.strict && verdict != Verdict::Confirmed => NOT_CONFIRMED,
        Some(_) => DONE,
    })
}
