//! Runs scenarios one after another, and serves their figures to Prometheus.

use crate::control::Control;
use crate::error::{Error, Result};
use crate::experiment::Run;
use crate::scenario::Scenario;
use axum::{Router, http::header, routing::get};
use prometheus::{GaugeVec, Opts, Registry, TextEncoder};
use std::net::SocketAddr;

fn publish(gauges: &[GaugeVec; 4], run: &Run) {
    let [predicted, measured, sent, delivered] = gauges;
    for (variant, trial) in [("coded", &run.coded), ("uncoded", &run.uncoded)] {
        let (Some(prediction), Some(measurement)) = (&trial.predicted, &trial.measured) else { continue };
        let figures = [
            (predicted, prediction.energy),
            (measured, measurement.energy),
            (sent, measurement.sent as f64),
            (delivered, measurement.delivered as f64),
        ];
        figures
            .into_iter()
            .for_each(|(gauge, value)| gauge.with_label_values(&[&run.name, variant]).set(value));
    }
}

pub(crate) fn serve(address: SocketAddr, scenarios: Vec<Scenario>) -> Result<()> {
    let failed =
        |error: &dyn std::fmt::Display| Error::failure(format!("cannot serve on {address}: {error}"));
    let registry = Registry::new();
    let gauge = |name: &str, help: &str| {
        let gauge = GaugeVec::new(Opts::new(name, help).namespace("braidnet"), &["scenario", "variant"])
            .map_err(|error| failed(&error))?;
        registry.register(Box::new(gauge.clone())).map(|()| gauge).map_err(|error| failed(&error))
    };
    let gauges = [
        gauge("predicted_energy", "Energy per unit of time, by the plan.")?,
        gauge("measured_energy", "Energy per unit of time, by the simulation.")?,
        gauge("run_transmissions", "Transmissions in the run.")?,
        gauge("run_delivered_packets", "Packets delivered in the run.")?,
    ];
    std::thread::spawn(move || {
        for scenario in scenarios {
            match crate::run(&scenario, &Control::new()) {
                Ok(run) => publish(&gauges, &run),
                Err(error) => eprintln!("error: {error}"),
            }
        }
    });
    let metrics = move || async move {
        (
            [(header::CONTENT_TYPE, prometheus::TEXT_FORMAT)],
            TextEncoder::new().encode_to_string(&registry.gather()).unwrap_or_default(),
        )
    };
    let app = Router::new().route("/metrics", get(metrics)).route("/healthz", get(async || "ok\n"));
    let runtime =
        tokio::runtime::Builder::new_current_thread().enable_all().build().map_err(|error| failed(&error))?;
    runtime
        .block_on(async { axum::serve(tokio::net::TcpListener::bind(address).await?, app).await })
        .map_err(|error| failed(&error))
}
