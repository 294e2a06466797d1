//! The planners on the reference data.

use crate::common::{data, json, number, table};
use crate::header;
use serde_json::Value;

fn shown(value: &Value, decimals: usize) -> String {
    value.as_f64().map_or("-".into(), |number| format!("{number:.decimals$}"))
}

/// The time to a proof, or how far the plan is from one.
fn outcome(plan: &Value) -> String {
    match plan["cost"].as_f64().zip(plan["bound"].as_f64()) {
        Some((cost, bound)) if plan["status"] != "optimal" => {
            format!("gap {:.2}%", 100.0 * (1.0 - bound / cost))
        }
        _ if plan["status"] == "unknown" => "no plan".into(),
        _ => format!("{} s", shown(&plan["seconds"], 2)),
    }
}

pub fn unicast() {
    header("instance | published | cost | bound | proof or gap | schedule length");
    for row in table("unicast/published.csv") {
        let plan = json(&format!("plan {} --time-limit 60", data(&format!("unicast/{}", row["file"]))));
        let [cost, bound, length] = ["cost", "bound", "schedule_length"].map(|field| shown(&plan[field], 4));
        println!(
            "| {} | {} | {cost} | {bound} | {} | {length} |",
            row["file"].trim_end_matches(".ntrt"),
            row["best_cost"],
            outcome(&plan)
        );
    }
}

pub fn methods() {
    header("instance | branch-and-price | edge-balance");
    for row in table("unicast/published.csv").into_iter().filter(|row| row["file"].starts_with("L30")) {
        let plan = |method: &str| {
            outcome(&json(&format!(
                "plan {} --method {method} --threads 1 --time-limit 30",
                data(&format!("unicast/{}", row["file"]))
            )))
        };
        println!(
            "| {} | {} | {} |",
            row["file"].trim_end_matches(".ntrt"),
            plan("branch-and-price"),
            plan("edge-balance")
        );
    }
}

pub fn trees() {
    header("hops | cost | auto | paths | hop-flow");
    let folder = crate::common::Folder::new();
    let file = folder.path("tree.toml");
    crate::common::braidnet(&format!("generate hop-tree -o {file}"));
    for hops in [3, 5, 7, 10, 15, 20, 30] {
        let plans = ["auto", "paths", "hop-flow"]
            .map(|method| json(&format!("plan {file} --hops {hops} --method {method}")));
        println!(
            "| {hops} | {} | {} |",
            shown(&plans[0]["cost"], 1),
            plans.each_ref().map(outcome).join(" | ")
        );
    }
}

pub fn space() {
    header("method | mean cost over the Steiner tree | cases that reach it, of 15 | mean seconds");
    let plans = |flags: &str| -> Vec<Value> {
        (1..=15)
            .map(|case| json(&format!("plan {} --case {case} {flags}", data("points/estein10.txt"))))
            .collect()
    };
    let trees = plans("--no-coding");
    for flags in
        ["--method heuristic --depth 1", "--method heuristic --depth 2", "--method auto", "--method exact"]
    {
        let own = plans(flags);
        let ratios: Vec<f64> =
            own.iter().zip(&trees).map(|(own, tree)| number(&own["cost"]) / number(&tree["cost"])).collect();
        let (reached, seconds) = (
            ratios.iter().filter(|&&ratio| ratio < 1.0 + 1e-6).count(),
            own.iter().map(|plan| number(&plan["seconds"])).sum::<f64>(),
        );
        println!(
            "| `{flags}` | {:.4} | {reached} | {:.2} |",
            ratios.iter().sum::<f64>() / 15.0,
            seconds / 15.0
        );
    }
}

pub fn radios() {
    header("instance | predicted | schedule | Poisson | 10% loss | CSMA | listening");
    for row in table("unicast/published.csv")
        .into_iter()
        .filter(|row| row["uncoded_cost"].parse::<f64>().is_ok())
        .take(5)
    {
        // At the files' own load, loss and contention would only measure an overloaded channel.
        let line = format!("run {} --work-limit 1000 --load 0.3", data(&format!("unicast/{}", row["file"])));
        let runs =
            ["", "--arrivals poisson", "--loss 0.1", "--mac csma", "--receive-power 1 --idle-power 0.1"]
                .map(|flags| json(&format!("{line} {flags}")));
        let percent =
            |share: &Value| share.as_f64().map_or("-".into(), |share| format!("{:.1}%", 100.0 * share));
        let measured = runs.each_ref().map(|run| percent(&run["saving"]["measured"])).join(" | ");
        println!(
            "| {} | {} | {measured} |",
            row["file"].trim_end_matches(".ntrt"),
            percent(&runs[0]["saving"]["predicted"])
        );
    }
}
