use glam::{DAffine3, DMat3, DQuat, DVec3};

/// How much of each new measurement goes into the estimates. The curve of a path is the noisiest.
const VELOCITY_GAIN: f64 = 0.6;
const CURVE_GAIN: f64 = 0.2;
/// A path is not followed round more than a quarter turn, in radians.
const MAX_TURN: f64 = std::f64::consts::FRAC_PI_2;

/// Follows a moving, turning pose through the jitter of a hand, and tells a jump from a fast move.
#[derive(Clone, Copy, Debug)]
pub struct Motion {
    pose: DAffine3,
    /// The last move, unsmoothed.
    step: DVec3,
    /// The smoothed move per frame.
    velocity: DVec3,
    /// How the pose turns per frame, as an axis scaled by radians.
    spin: DVec3,
    /// How the velocity turns per frame, as an axis scaled by radians.
    curve: DVec3,
}

impl Motion {
    /// A pose at rest.
    pub fn new(pose: DAffine3) -> Self {
        Self { pose, step: DVec3::ZERO, velocity: DVec3::ZERO, spin: DVec3::ZERO, curve: DVec3::ZERO }
    }

    /// Takes the pose `frames` after the last. Returns whether it jumped: whether its step changed by more than
    /// `jump_distance`, or its turn by more than 20 degrees. A jump says nothing of where it will go next.
    pub fn observe(&mut self, pose: DAffine3, frames: f64, jump_distance: f64) -> bool {
        let step = (pose.translation - self.pose.translation) / frames;
        let turn =
            rotation(pose.matrix3).zip(rotation(self.pose.matrix3)).filter(|_| pose.matrix3 != self.pose.matrix3);
        let turn = turn.map_or(DVec3::ZERO, |(now, before)| shortest(now * before.inverse()) / frames);
        let rests = step == DVec3::ZERO && turn == DVec3::ZERO;
        let is_smooth = step.distance(self.step) <= jump_distance && turn.distance(self.spin) <= 0.35;
        let jumped = !(rests || is_smooth);
        if rests || jumped {
            // Keeping the step lets a second one like it count as a move.
            *self = Self { step: if step.is_finite() { step } else { DVec3::ZERO }, ..Self::new(pose) };
            return jumped;
        }
        let velocity = if self.is_moving() { self.velocity.lerp(step, VELOCITY_GAIN) } else { step };
        let bend = self.velocity.normalize_or_zero().cross(velocity.normalize_or_zero()) / frames;
        let spin = if self.is_moving() { self.spin.lerp(turn, VELOCITY_GAIN) } else { turn };
        *self = Self { pose, step, velocity, spin, curve: self.curve.lerp(bend, CURVE_GAIN) };
        false
    }

    /// Whether the pose is moving or turning.
    pub fn is_moving(&self) -> bool {
        self.velocity != DVec3::ZERO || self.spin != DVec3::ZERO
    }

    /// Where the pose will be in `frames` if it keeps its speed, its curve and its spin.
    pub fn ahead(&self, frames: f64) -> DAffine3 {
        // The chord of an arc points halfway round it.
        let half_turn = (self.curve * frames).clamp_length_max(MAX_TURN) / 2.0;
        let angle = half_turn.length();
        let chord = DQuat::from_scaled_axis(half_turn)
            * self.velocity
            * frames
            * if angle > 0.0 { angle.sin() / angle } else { 1.0 };
        let spin = DMat3::from_quat(DQuat::from_scaled_axis((self.spin * frames).clamp_length_max(MAX_TURN)));
        DAffine3::from_mat3_translation(spin * self.pose.matrix3, self.pose.translation + chord)
    }
}

/// Which way a matrix faces, whatever its scale, shear and handedness.
fn rotation(matrix: DMat3) -> Option<DQuat> {
    let x = matrix.x_axis.try_normalize()?;
    let z = matrix.x_axis.cross(matrix.y_axis).try_normalize()?;
    Some(DQuat::from_mat3(&DMat3::from_cols(x, z.cross(x), z)))
}

fn shortest(turn: DQuat) -> DVec3 {
    if turn.w < 0.0 { -turn } else { turn }.to_scaled_axis()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn circling(frame: u32) -> DAffine3 {
        DAffine3::from_rotation_z(0.02 * f64::from(frame)) * DAffine3::from_translation(DVec3::X * 100.0)
    }

    #[test]
    fn a_turning_camera_is_followed_round_its_curve() {
        let mut motion = Motion::new(circling(0));
        assert!((1..=40).all(|frame| !motion.observe(circling(frame), 1.0, 10.0)));
        // A straight line would be 18 away.
        assert!(motion.ahead(30.0).translation.distance(circling(70).translation) < 2.0);
        assert!(motion.ahead(30.0).matrix3.abs_diff_eq(circling(70).matrix3, 1e-6));
    }

    #[test]
    fn one_long_step_is_a_jump_and_two_are_a_move() {
        let at = |x| DAffine3::from_translation(DVec3::X * x);
        let mut motion = Motion::new(at(0.0));
        assert!(motion.observe(at(50.0), 1.0, 10.0) && !motion.is_moving());
        assert!(!motion.observe(at(100.0), 1.0, 10.0) && motion.ahead(2.0) == at(200.0));
        assert!(!motion.observe(at(100.0), 1.0, 10.0) && !motion.is_moving());
    }
}
