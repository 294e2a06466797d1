//! The simulator beside ns-3, and as networks and runs grow.

use crate::common::{Folder, braidnet, command, data, has_data, json, number};
use crate::{header, peer, race};
use serde_json::Value;

fn pace(run: &Value) -> f64 {
    number(&run["coded"]["measured"]["sent"]) / number(&run["coded"]["measured"]["seconds"])
}

/// The command line that simulates a file again, with the plans that it makes now.
fn replay(folder: &Folder, file: &str, planning: &str) -> String {
    let plans =
        folder.file("plans.json", braidnet(&format!("run {file} {planning} --packets 100 --json")).out);
    format!("run {file} --plan {plans} --threads 1")
}

pub fn against_ns3() {
    header("work | Braidnet, million transmissions/s | ns-3 on the chain | ratio");
    let folder = Folder::new();
    let links: String = (0..9).map(|node| format!("{{ from = {node}, to = {} }},", node + 1)).collect();
    let chain = format!(
        "links = [{links}]\nunicast = [{{ from = 0, to = 9, rate = 0.1 }}]\nchannel = {{ medium = 'wired' }}"
    );
    let mut files = vec![("ten-node chain", folder.file("chain.toml", chain))];
    let published = ["L30.152.12", "H120.720.96"].into_iter().filter(|_| has_data());
    files.extend(published.map(|name| (name, data(&format!("unicast/{name}.ntrt")))));
    for (name, file) in files {
        let line = replay(&folder, &file, "--work-limit 3000");
        race(name, || pace(&json(&line)), || peer("chain", ""));
    }
}

/// Runs a command to its end, and returns its JSON and its peak memory in MiB.
fn watched(folder: &Folder, line: &str) -> (Value, f64) {
    let output = std::fs::File::create(folder.path("run.json")).unwrap();
    let (mut child, mut peak) =
        (command().args(line.split_whitespace()).arg("--json").stdout(output).spawn().unwrap(), 0.0);
    while child.try_wait().unwrap().is_none() {
        peak = memory(child.id(), "VmHWM:").unwrap_or(peak);
        std::thread::sleep(std::time::Duration::from_millis(2));
    }
    (serde_json::from_slice(&std::fs::read(folder.path("run.json")).unwrap()).unwrap(), peak)
}

/// A figure of a process's status, in MiB.
pub fn memory(id: u32, field: &str) -> Option<f64> {
    let status = std::fs::read_to_string(format!("/proc/{id}/status")).ok()?;
    Some(
        status
            .lines()
            .find_map(|line| line.strip_prefix(field))?
            .split_whitespace()
            .next()?
            .parse::<f64>()
            .ok()?
            / 1024.0,
    )
}

pub fn scale() {
    header("nodes | transmissions | ns each | peak MiB");
    let folder = Folder::new();
    for (nodes, packets) in [(1000, &[20_000, 200_000][..]), (10_000, &[200_000][..])] {
        let file = folder.path("grid.toml");
        braidnet(&format!("generate grid --nodes {nodes} --demands {} --load 0.4 -o {file}", nodes / 50));
        let line = replay(&folder, &file, "--method search --time-limit 2");
        for packets in packets {
            let (run, peak) = watched(&folder, &format!("{line} --packets {packets} --threads 2"));
            println!(
                "| {nodes} | {} | {:.0} | {peak:.0} |",
                run["coded"]["measured"]["sent"],
                1e9 / pace(&run)
            );
        }
    }
}
