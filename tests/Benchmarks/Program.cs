using System.CommandLine;
using System.Diagnostics;

namespace OrleansOverlay.Benchmarks;

internal static class Program
{
    /// <summary>These share one cluster, since a new silo spends its first seconds on compiling. The last two add a fourth silo.</summary>
    private static readonly Dictionary<string, Func<Session, Silos, Task>> OnSharedSilos = new()
    {
        ["peers"] = Peers.Run,
        ["pipelined"] = Peers.Pipelined,
        ["http"] = Http.Run,
        ["churn"] = Churn.Run,
        ["leases"] = Leases.Run,
        ["steps"] = Steps.Run,
        ["healing"] = Healing.Run,
    };

    private static readonly Dictionary<string, Func<Session, Task>> OnTheirOwn = new()
    {
        ["storage"] = Storage.Run,
        ["synced-storage"] = Storage.Synced,
        ["activations"] = Storage.Activations,
        ["durable"] = Durable.Run,
        ["scale"] = Scale.Run,
        ["telemetry"] = Telemetry.Run,
        ["starts"] = Starts.Run,
        ["cold"] = Starts.Cold,
        ["joins"] = Joins.Run,
        ["broadcasts"] = Broadcasts.Run,
        ["growth"] = Growth.JoinByJoin,
        ["million"] = Million.Run,
        ["huge"] = Growth.InBatches,
    };

    public static Task<int> Main(string[] args)
    {
        var names = new Argument<string[]>("scenarios") { Description = "Default: all", Arity = ArgumentArity.ZeroOrMore }
            .AcceptOnlyFromAmong([.. OnSharedSilos.Keys, .. OnTheirOwn.Keys]);
        var seconds = new Option<double>("--seconds") { Description = "The length of one measurement", DefaultValueFactory = _ => 1.5 }
            .Between(0.1, 600);
        var repeats = new Option<int>("--repeats") { Description = "How often each is made", DefaultValueFactory = _ => 3 }.Between(1, 100);
        var keys = new Option<int>("--keys") { Description = "Keys in each store", DefaultValueFactory = _ => 100_000 }
            .Between(100, Mix.MaxKeys / 10);
        var nodes = new Option<int>("--nodes")
        {
            Description = "The overlay of 'leases', 'steps' and 'healing', and the smaller of 'scale'",
            DefaultValueFactory = _ => 10_000,
        }.Between(100, 100_000);
        var filter = new Argument<string>("filter") { DefaultValueFactory = _ => "*" };
        var peak = new Option<int>("--to")
        {
            Description = "The nodes at the end of 'growth', and a tenth of those of 'huge'",
            DefaultValueFactory = _ => 1_000_000,
        }.Between(1000, 10_000_000);
        var live = new Option<int>("--live") { Description = "The nodes of 'million'", DefaultValueFactory = _ => 250_000 }
            .Between(1000, 10_000_000);
        var sizes = new Argument<int[]>("megabytes") { Description = "The values' total size", DefaultValueFactory = _ => [40, 400] };
        var durable = new Option<bool>("--durable") { Description = "Give each silo a data folder" };
        var (port, primary) = (new Argument<int>("port"), new Argument<int>("primary-port"));
        var (redis, folder) = (new Argument<int>("redis-port"), new Argument<string>("folder"));
        var root = new RootCommand("Starts silos, Redis and etcd on loopback, measures them, and writes Markdown tables.")
        {
            names, seconds, repeats, keys, nodes, peak, live,
            new Command("micro", "Run BenchmarkDotNet on the hot functions") { filter }
                .Runs(call => Task.FromResult(HotFunctions.Run(call.Required(filter)))),
            new Command("waits", "Time the longest wait of a key while silos come and go") { sizes, durable }
                .Runs(call => Waits.Run(() => NewSession(call), call.Required(sizes), call.Get(durable))),
            new Command(PlainSilo.Verb) { Hidden = true, Arguments = { port } }
                .Runs(call => PlainSilo.Serve(call.Get(port), call.Cancellation)),
            new Command(Application.Verb) { Hidden = true, Arguments = { primary, port, redis, folder } }
                .Runs(call => Application.Serve(
                    call.Get(primary), call.Get(port), call.Get(redis), call.Required(folder), call.Cancellation)),
        };
        root.Runs(async call =>
        {
            bool IsChosen(string name) => call.Get(names) is not [_, ..] chosen || chosen.Contains(name);
            await using (var shared = NewSession(call))
            {
                Silos? silos = null;
                foreach (var name in OnSharedSilos.Keys.Where(IsChosen))
                {
                    silos ??= await shared.StartSilos(3);
                    await Measure(call, name, session => OnSharedSilos[name](session, silos));
                    await silos.DropAll();
                }
            }

            foreach (var name in OnTheirOwn.Keys.Where(IsChosen))
            {
                await Measure(call, name, OnTheirOwn[name]);
            }

            return Exit.Done;
        });
        return root.Parse(args).InvokeAsync(new InvocationConfiguration { ProcessTerminationTimeout = TimeSpan.FromMinutes(1) });

        async Task Measure(Invocation call, string name, Func<Session, Task> scenario)
        {
            var clock = Stopwatch.StartNew();
            await using var session = NewSession(call);
            Output.Line($"## {name}");
            await scenario(session);
            Output.Note($"{name} took {clock.Elapsed.TotalSeconds:0} s");
        }

        Session NewSession(Invocation call) =>
            new(TimeSpan.FromSeconds(call.Get(seconds)), call.Get(repeats), call.Cancellation)
            {
                Keys = call.Get(keys),
                Nodes = call.Get(nodes),
                Peak = call.Get(peak),
                Live = call.Get(live),
            };
    }
}
