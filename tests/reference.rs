//! Published and independently computed values. These tests need the reference data, so they are ignored by
//! default: `make test-reference` runs them.

mod common;

use common::*;
use serde_json::Value;

/// Checks one side of a run against its expected energy, or against `infeasible`.
#[track_caller]
fn assert_trial(trial: &Value, expected: Option<f64>, measured_within: f64) {
    let Some(expected) = expected else { return assert_eq!(trial["plan"]["status"], "infeasible") };
    assert_within(&trial["predicted"]["energy"], expected, 2e-5);
    assert_within(&trial["measured"]["energy"], expected, measured_within);
    assert_eq!(trial["verdict"], "confirmed");
}

#[test]
#[ignore = "needs the reference data"]
fn small_cases_have_their_values() {
    let cases = [
        ("cases/alice-bob.toml", 0.6, Some(0.8), 0.01),
        ("cases/alice-bob-tight.toml", 0.9, None, 0.01),
        ("cases/chain.toml", 0.8, Some(1.0), 0.01),
        ("cases/cross.toml", 0.6, Some(0.8), 0.01),
        ("cases/butterfly.toml", 9.0, None, 0.02),
        ("cases/flow-cycle.toml", 12.0, None, 0.02),
        ("unicast/L30.152.12.ntrt", 2.724396, Some(2.999747), 0.01),
    ];
    for (file, coded, uncoded, within) in cases {
        let run = json(&format!("run {}", data(file)));
        assert_trial(&run["coded"], Some(coded), within);
        assert_trial(&run["uncoded"], uncoded, within);
    }
}

#[test]
#[ignore = "needs the reference data"]
fn cliques_that_fit_are_no_schedule() {
    let run = json(&format!("run {}", data("cases/five-cycle.toml")));
    assert_eq!(run["verdict"], "overloaded");
    assert_within(&run["coded"]["plan"]["schedule_length"], 1.125, 1e-9);
    assert_eq!(
        json(&format!("plan {} --schedulable", data("cases/five-cycle.toml")))["status"],
        "infeasible"
    );
    let file = data("unicast/L30.166.12.ntrt");
    let plan = json(&format!("plan {file} --time-limit 100"));
    assert_within(&plan["cost"], 2.181644, 1e-6);
    assert!(number(&plan["schedule_length"]) > 1.0);
    let fitted = json(&format!("run {file} --schedulable --time-limit 100"));
    assert!(fitted["verdict"] == "confirmed" || fitted["coded"]["plan"]["status"] == "infeasible");
}

/// A work limit keeps this independent of the machine's speed. The benchmark holds the costs to the clock.
#[test]
#[ignore = "needs the reference data"]
fn published_unicast_instances_are_planned_and_measured() {
    for row in table("unicast/published.csv") {
        let file = &row["file"];
        let run = json(&format!("run {} --work-limit 2000", data(&format!("unicast/{file}"))));
        let (plan, measured, best) =
            (&run["coded"]["plan"], &run["coded"]["measured"], row["best_cost"].parse::<f64>().unwrap());
        assert!(number(&plan["cost"]) <= 1.02 * best && number(&plan["bound"]) <= best + 0.005, "{file}");
        if number(&plan["schedule_length"]) <= 1.0 {
            assert_within(&measured["energy"], number(&plan["cost"]), 0.01);
            assert_eq!(
                (&measured["delivered"], &measured["collisions"]),
                (&measured["offered"], &0.into()),
                "{file}"
            );
        } else {
            assert_eq!(run["verdict"], "overloaded", "{file}");
        }
        match row["uncoded_cost"].parse::<f64>() {
            Ok(cost) => assert!(number(&run["uncoded"]["plan"]["bound"]) <= cost + 0.005, "{file}"),
            Err(_) => assert_eq!(run["uncoded"]["plan"]["status"], "infeasible", "{file}"),
        }
    }
}
