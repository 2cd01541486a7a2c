//! A program as machine code, behind a safe call.

use super::executable::Executable;
use super::program::Program;
use super::translate::translate;
use cranelift_module::Module;

/// Compiling more operations than this takes seconds, which nothing could interrupt.
const MOST_OPERATIONS: usize = 1 << 19;

/// Time, states, extras, parameters, outputs.
type MachineFunction = unsafe extern "C" fn(f64, *const f64, *const f64, *const f64, *mut f64);

/// Runs a program as machine code, or by the interpreter if it is huge or the host allows none.
/// Both give the same bits.
pub struct Kernel {
    program: Program,
    entry: Option<MachineFunction>,
    /// The code, and the constants that it points at.
    _memory: Option<(Executable, Vec<f64>)>,
}

impl Kernel {
    pub fn new(program: Program) -> Self {
        let (entry, memory) = compile(&program).unzip();
        Self { program, entry, _memory: memory }
    }

    pub fn program(&self) -> &Program {
        &self.program
    }

    /// Writes the outputs to the start of `out`.
    #[inline]
    pub fn call(&self, t: f64, state: &[f64], extra: &[f64], parameters: &[f64], out: &mut [f64]) {
        let [states, extras, values] = self.program.reads;
        match self.entry {
            Some(entry)
                if state.len() >= states
                    && extra.len() >= extras
                    && parameters.len() >= values
                    && out.len() >= self.program.outputs.len() =>
            {
                // SAFETY: the code lives as long as `self`, and stays within the lengths just checked.
                unsafe {
                    entry(t, state.as_ptr(), extra.as_ptr(), parameters.as_ptr(), out.as_mut_ptr());
                }
                self.program.mend(t, state, extra, parameters, out);
            }
            _ => self.interpret(t, state, extra, parameters, out),
        }
    }

    #[cold]
    fn interpret(&self, t: f64, state: &[f64], extra: &[f64], parameters: &[f64], out: &mut [f64]) {
        self.program.interpret(t, state, extra, parameters, out);
    }

    #[cfg(test)]
    pub(super) fn is_machine_code(&self) -> bool {
        self.entry.is_some()
    }
}

impl std::fmt::Debug for Kernel {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.debug_tuple("Kernel").field(&self.program).finish()
    }
}

fn compile(program: &Program) -> Option<(MachineFunction, (Executable, Vec<f64>))> {
    // Addresses are a base and a 32-bit offset.
    let longest = program.reads.into_iter().chain([program.outputs.len()]);
    i32::try_from(longest.max()?.checked_mul(size_of::<f64>())?).ok()?;
    if program.operations.len() > MOST_OPERATIONS {
        return None;
    }
    let mut constants = Vec::new();
    let code = Executable::new(|module| {
        let mut context = module.make_context();
        constants = translate(program, &mut context.func, module.target_config());
        let id = module.declare_anonymous_function(&context.func.signature).ok()?;
        module.define_function(id, &mut context).ok().map(|()| id)
    })?;
    // SAFETY: `translate` gave the function this signature, in the host's calling convention.
    let entry = unsafe { std::mem::transmute::<*const u8, MachineFunction>(code.address()) };
    Some((entry, (code, constants)))
}
