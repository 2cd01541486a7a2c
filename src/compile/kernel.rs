//! A program as machine code, behind a safe call.

use super::program::Program;
use super::translate::translate;
use cranelift_codegen::settings::{self, Configurable};
use cranelift_jit::{JITBuilder, JITModule};
use cranelift_module::{Module, default_libcall_names};

/// Time, states, extras, parameters, outputs.
type MachineFunction = unsafe extern "C" fn(f64, *const f64, *const f64, *const f64, *mut f64);

/// Runs a program as machine code, or by the interpreter where the host allows none.
/// Both give the same bits.
pub struct Kernel {
    program: Program,
    entry: Option<MachineFunction>,
    _memory: Option<Memory>,
}

/// What the machine code lives in and points at.
struct Memory {
    module: Option<Box<JITModule>>,
    constants: Vec<f64>,
}

// SAFETY: nothing is done with a shared `Memory`; the module is touched again only to free it.
unsafe impl Sync for Memory {}

impl Drop for Memory {
    fn drop(&mut self) {
        if let Some(module) = self.module.take() {
            // SAFETY: the only pointer into the module is the entry of the kernel being dropped.
            unsafe { module.free_memory() }
        }
    }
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

fn compile(program: &Program) -> Option<(MachineFunction, Memory)> {
    // Addresses are a base and a 32-bit offset.
    let longest =
        program.reads.into_iter().chain([program.operations.len(), program.outputs.len()]);
    i32::try_from(longest.max()?.checked_mul(size_of::<f64>())?).ok()?;

    let mut flags = settings::builder();
    for (name, value) in [
        // The builder has already done all that leaves values unchanged.
        ("opt_level", "none"),
        ("enable_verifier", if cfg!(test) { "true" } else { "false" }),
        ("unwind_info", "false"),
        // A large program spills more than the stack's guard page.
        ("enable_probestack", "true"),
        ("probestack_strategy", "inline"),
    ] {
        flags.set(name, value).ok()?;
    }
    let isa = cranelift_native::builder().ok()?.finish(settings::Flags::new(flags)).ok()?;
    let module = JITModule::new(JITBuilder::with_isa(isa, default_libcall_names()));
    let mut memory = Memory { module: Some(Box::new(module)), constants: Vec::new() };
    let module = memory.module.as_mut()?;

    let mut context = module.make_context();
    memory.constants = translate(program, &mut context.func, module.target_config());
    let id = module.declare_anonymous_function(&context.func.signature).ok()?;
    module.define_function(id, &mut context).ok()?;
    module.finalize_definitions().ok()?;
    // SAFETY: `translate` gave the function this signature, in the host's calling convention.
    let entry = unsafe {
        std::mem::transmute::<*const u8, MachineFunction>(module.get_finalized_function(id))
    };
    Some((entry, memory))
}
