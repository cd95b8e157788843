using System.CommandLine;
using System.Diagnostics;

namespace OrleansOverlay.Benchmarks;

internal static class Program
{
    private static readonly Dictionary<string, Func<Session, Task>> Scenarios = new()
    {
        ["peers"] = Peers.Run,
        ["churn"] = Churn.Run,
        ["scale"] = Scale.Run,
        ["steps"] = Steps.Run,
        ["telemetry"] = Telemetry.Run,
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
        var nodes = new Option<int>("--nodes") { Description = "The smaller overlay of 'scale'", DefaultValueFactory = _ => 10_000 }
            .Between(100, 100_000);
        var filter = new Argument<string>("filter") { DefaultValueFactory = _ => "*" };
        var port = new Argument<int>("gateway-port");
        var root = new RootCommand("Starts silos, Redis and etcd on loopback, measures them, and writes Markdown tables.")
        {
            names, seconds, repeats, keys, nodes,
            new Command("micro", "Run BenchmarkDotNet on the hot functions") { filter }
                .Runs(call => Task.FromResult(HotFunctions.Run(call.Required(filter)))),
            new Command(PlainSilo.Verb) { Hidden = true, Arguments = { port } }
                .Runs(call => PlainSilo.Serve(call.Get(port), call.Cancellation)),
        };
        root.Runs(async call =>
        {
            foreach (var name in call.Get(names) is [_, ..] chosen ? chosen : [.. Scenarios.Keys])
            {
                var clock = Stopwatch.StartNew();
                await using var session = new Session(TimeSpan.FromSeconds(call.Get(seconds)), call.Get(repeats), call.Cancellation)
                {
                    Keys = call.Get(keys),
                    Nodes = call.Get(nodes),
                };
                Output.Line($"## {name}");
                await Scenarios[name](session);
                Output.Note($"{name} took {clock.Elapsed.TotalSeconds:0} s");
            }

            return Exit.Done;
        });
        return root.Parse(args).InvokeAsync(new InvocationConfiguration { ProcessTerminationTimeout = TimeSpan.FromMinutes(1) });
    }
}
