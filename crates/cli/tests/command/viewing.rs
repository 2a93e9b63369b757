use crate::sandbox::{Sandbox, messages};

#[test]
fn with_no_display_the_viewer_points_to_render() {
    let sandbox = Sandbox::with_ramp();
    let mut command = sandbox.command("view ramp.vpg");
    let output =
        command.env_remove("DISPLAY").env_remove("WAYLAND_DISPLAY").env_remove("WAYLAND_SOCKET").output().unwrap();
    let said = messages(&output);
    assert!(
        output.status.code() == Some(1) && said.contains("no display") && said.contains("volpage render"),
        "{said}"
    );
}
