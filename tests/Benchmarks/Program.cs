using System.CommandLine;
using System.Diagnostics;

namespace OrleansOverlay.Benchmarks;

internal static class Program
{
    /// <summary>In the order in which they run. The last three add a fourth silo.</summary>
    private static readonly Dictionary<string, Func<Session, Silos, Task>> Scenarios = new()
    {
        ["peers"] = Peers.Run,
        ["churn"] = Churn.Run,
        ["scale"] = (session, _) => Scale.Run(session),
        ["telemetry"] = (session, _) => Telemetry.Run(session),
        ["durable"] = (session, _) => Durable.Run(session),
        ["steps"] = Steps.Run,
        ["healing"] = Healing.Run,
        ["recovery"] = Recovery.Run,
    };

    public static Task<int> Main(string[] args)
    {
        var names = new Argument<string[]>("scenarios") { Description = "Default: all", Arity = ArgumentArity.ZeroOrMore }
            .AcceptOnlyFromAmong([.. Scenarios.Keys]);
        var seconds = new Option<double>("--seconds") { Description = "The length of one measurement", DefaultValueFactory = _ => 1.5 }
            .Between(0.1, 600);
        var repeats = new Option<int>("--repeats") { Description = "How often each is made", DefaultValueFactory = _ => 3 }.Between(1, 100);
        var keys = new Option<int>("--keys") { Description = "Keys in each store", DefaultValueFactory = _ => 100_000 }
            .Between(100, Mix.MaxKeys / 10);
        var nodes = new Option<int>("--nodes") { Description = "The overlay of 'healing', and the smaller of 'scale'", DefaultValueFactory = _ => 10_000 }
            .Between(100, 100_000);
        var filter = new Argument<string>("filter") { DefaultValueFactory = _ => "*" };
        var peak = new Option<int>("--to") { Description = "The nodes at the end", DefaultValueFactory = _ => 1_000_000 }
            .Between(1000, 10_000_000);
        var sizes = new Argument<int[]>("megabytes") { Description = "The values' total size", DefaultValueFactory = _ => [40, 400] };
        var durable = new Option<bool>("--durable") { Description = "Give each silo a data folder" };
        var port = new Argument<int>("gateway-port");
        var root = new RootCommand("Starts silos, Redis and etcd on loopback, measures them, and writes Markdown tables.")
        {
            names, seconds, repeats, keys, nodes,
            new Command("micro", "Run BenchmarkDotNet on the hot functions") { filter }
                .Runs(call => Task.FromResult(HotFunctions.Run(call.Required(filter)))),
            new Command("growth", "Grow DEX in the simulator") { peak }
                .Runs(call => Task.FromResult(Growth.Run(call.Get(peak), call.Cancellation))),
            new Command("waits", "Time the longest wait of a key while silos come and go") { sizes, durable }
                .Runs(call => Waits.Run(() => NewSession(call), call.Required(sizes), call.Get(durable))),
            new Command(PlainSilo.Verb) { Hidden = true, Arguments = { port } }
                .Runs(call => PlainSilo.Serve(call.Get(port), call.Cancellation)),
        };
        root.Runs(async call =>
        {
            // One cluster serves most scenarios, because a new silo spends its first ten seconds of CPU on compiling.
            await using var run = NewSession(call);
            var silos = await run.StartSilos(3);
            foreach (var name in Scenarios.Keys.Where(name => call.Get(names) is not [_, ..] chosen || chosen.Contains(name)))
            {
                var clock = Stopwatch.StartNew();
                await using var session = NewSession(call);
                Output.Line($"## {name}");
                await Scenarios[name](session, silos);
                await silos.DropAll();
                Output.Note($"{name} took {clock.Elapsed.TotalSeconds:0} s");
            }

            return Exit.Done;
        });
        return root.Parse(args).InvokeAsync(new InvocationConfiguration { ProcessTerminationTimeout = TimeSpan.FromMinutes(1) });

        Session NewSession(Invocation call) =>
            new(TimeSpan.FromSeconds(call.Get(seconds)), call.Get(repeats), call.Cancellation)
            {
                Keys = call.Get(keys),
                Nodes = call.Get(nodes),
            };
    }
}
