"""A SLURM queue of one node with two cores. Its daemons run in a network namespace that has only loopback."""

import os
import shutil
import socket
import subprocess
import sys
import time
from contextlib import ExitStack, contextmanager

import psutil

PATH = f"{os.environ['PATH']}{os.pathsep}/usr/sbin"
PROGRAMS = ("slurmctld", "slurmd", "sbatch", "munged", "ip", "unshare", "nsenter")


def is_available():
    if not all(shutil.which(program, path=PATH) for program in PROGRAMS) or os.geteuid():
        return False
    return not subprocess.run(["unshare", "--net", "true"], capture_output=True).returncode


def wait_until(condition):
    deadline = time.monotonic() + 180
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.1)
    return found


def configuration(home):
    host = socket.gethostname().split(".")[0]
    settings = {
        "ClusterName": "tests",
        "SlurmctldHost": f"{host}(127.0.0.1)",
        "SlurmUser": "root",
        "AuthInfo": f"socket={home}/auth",
        "StateSaveLocation": home / "controller",
        "SlurmdSpoolDir": home / "node",
        "SlurmctldPidFile": home / "controller.pid",
        "SlurmdPidFile": home / "node.pid",
        "MailProg": shutil.which("true"),
        # Nothing here needs cgroups, which a container may not have.
        "ProctrackType": "proctrack/pgid",
        "TaskPlugin": "task/none",
        "SelectType": "select/cons_tres",
        "SelectTypeParameters": "CR_CPU_Memory",
        "DefMemPerCPU": 3000,
        "SchedulerParameters": "batch_sched_delay=0,sched_interval=1",
        "SlurmdParameters": "config_overrides",
        "NodeName": f"only NodeAddr=127.0.0.1 NodeHostname={host} CPUs=2 RealMemory=6000",
        "PartitionName": "short Default=YES Nodes=only MaxTime=45",
    }
    return "".join(f"{name}={value}\n" for name, value in settings.items())


class Queue:
    def __init__(self, home, holder):
        self._inside = ["nsenter", f"--net=/proc/{holder}/ns/net"]
        own = {name: value for name, value in os.environ.items() if not name.startswith(("SLURM", "SBATCH", "DASK"))}
        self._variables = own | {"PATH": PATH, "SLURM_CONF": str(home / "slurm.conf")}

    def start(self, *line, variables=None, **options):
        environment = self._variables | (variables or {})
        return subprocess.Popen([*self._inside, *map(str, line)], env=environment, text=True, **options)

    def run(self, *line, **options):
        return self.start(*line, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, **options).communicate()[0]

    def sparsenet(self, *words, log, **options):
        with log.open("w") as stream:
            line = [sys.executable, "-P", "-m", "sparsenet", *words]
            return self.start(*line, stdout=stream, stderr=stream, cwd=log.parent, **options)

    def jobs(self, states="PENDING,RUNNING,COMPLETING"):
        return self.run("squeue", "--noheader", "--array", f"--states={states}", "--format=%i").split()

    def wait_until_empty(self):
        wait_until(lambda: not self.jobs())

    def clear(self):
        if jobs := self.jobs():
            self.run("scancel", *jobs)
        self.wait_until_empty()


@contextmanager
def running_queue(home):
    (home / "slurm.conf").write_text(configuration(home))
    (home / "key").write_bytes(os.urandom(64))
    (home / "key").chmod(0o400)
    with ExitStack() as stack:

        def keep(process):
            stack.callback(process.wait)
            stack.callback(process.kill)
            return process

        holder = keep(subprocess.Popen(["unshare", "--net", "sleep", "infinity"]))
        wait_until(lambda: psutil.Process(holder.pid).name() == "sleep")  # only then is the namespace its own
        queue = Queue(home, holder.pid)
        queue.run("ip", "link", "set", "lo", "up")
        queue.run("ip", "address", "add", "127.0.0.2/8", "dev", "lo")  # the resolver wants an address beside the first
        log = stack.enter_context((home / "daemons.log").open("w"))
        files = [f"--key-file={home}/key", f"--pid-file={home}/auth.pid", f"--seed-file={home}/seed"]
        keep(queue.start("munged", "-F", "--force", f"--socket={home}/auth", *files, stderr=log))
        wait_until((home / "auth").exists)
        keep(queue.start("slurmctld", "-D", stdout=log, stderr=log, cwd=home))
        keep(queue.start("slurmd", "-D", "-N", "only", stdout=log, stderr=log, cwd=home))
        wait_until(lambda: "idle" in queue.run("sinfo", "--noheader", "--format=%T"))
        yield queue
