//! Opens any input or scene file and makes pictures of it, with no window. This is the code that the `volpage` and
//! `volpage-cluster` commands share, flags included. It may change in any release: a host should use the `volpage`
//! crate.
//!
//! ```
//! use clap::Parser;
//! use volpage::glam::UVec3;
//! use volpage::{BuildOptions, Synth, SynthKind};
//! use volpage_headless::render_job::{RenderArgs, RenderJob};
//!
//! #[derive(Parser)]
//! struct Call {
//!     #[command(flatten)]
//!     render: RenderArgs,
//! }
//!
//! let folder = tempfile::tempdir()?;
//! let cloud = Synth::new(SynthKind::Cloud, UVec3::splat(32), 1)?;
//! volpage::build(&cloud, folder.path().join("cloud.vpg"), &BuildOptions::default())?;
//! let scene = folder.path().join("scene.json");
//! std::fs::write(&scene, r#"{"volumes": [{"file": "cloud.vpg", "smoke": {"density": 0.01}}]}"#)?;
//!
//! let call = Call::parse_from(["render", scene.to_str().unwrap(), "--size=32x32", "--orbit=1"]);
//! let job = RenderJob::open(&call.render)?;
//! let image = job.renderer()?.draw(&job.view, |_| ())?;
//! assert!(image.pixel(16, 16).w > 0.5);
//! # Ok::<(), anyhow::Error>(())
//! ```

pub mod args;
mod box_pass;
pub mod build;
pub mod canvas;
pub mod exact;
pub mod failure;
pub mod gpu;
pub mod input;
pub mod parse;
pub mod picture;
pub mod progress;
pub mod render_job;
pub mod render_output;
pub mod report;
pub mod scene;
pub mod tone_map;
