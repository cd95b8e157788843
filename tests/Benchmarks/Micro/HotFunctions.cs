using BenchmarkDotNet.Attributes;
using BenchmarkDotNet.Columns;
using BenchmarkDotNet.Configs;
using BenchmarkDotNet.Jobs;
using BenchmarkDotNet.Loggers;
using BenchmarkDotNet.Running;
using BenchmarkDotNet.Toolchains.InProcess.Emit;
using Microsoft.Extensions.DependencyInjection;
using Orleans.Serialization;
using OrleansOverlay.Lab.Simulation;
using OrleansOverlay.Protocols.Store;
using Perfolizer.Horology;

namespace OrleansOverlay.Benchmarks;

/// <summary>What runs for every key or every step, on one thread and with no network: 100,000 keys, and DEX with 2,000 nodes.</summary>
[MemoryDiagnoser(displayGenColumns: false)]
public class HotFunctions
{
    private const int Keys = 100_000, Batch = 64;

    private readonly string[] keys = [.. Enumerable.Range(0, Keys).Select(number => $"user{number:d16}")];
    private readonly byte[] value = new byte[100];
    private readonly Simulator dex = new(Blueprint.Parse("dex"), seed: 1);
    private readonly Serializer serializer =
        new ServiceCollection().AddSerializer().BuildServiceProvider().GetRequiredService<Serializer>();
    private KeySpace owner = null!;
    private long calls;

    private string NextKey => keys[++calls % Keys];

    internal static int Run(string filter)
    {
        var job = BenchmarkDotNet.Jobs.Job.ShortRun.WithToolchain(InProcessEmitToolchain.Instance)
            .WithIterationTime(TimeInterval.FromMilliseconds(150));
        var config = ManualConfig.CreateEmpty().AddJob(job).AddLogger(ConsoleLogger.Default)
            .AddColumnProvider(DefaultColumnProviders.Instance)
            .AddFilter(new BenchmarkDotNet.Filters.GlobFilter([filter])).WithOptions(ConfigOptions.DisableLogFile)
            .WithArtifactsPath(Path.Combine(AppContext.BaseDirectory, "artifacts"));
        var reports = BenchmarkRunner.Run<HotFunctions>(config).Reports;
        return reports.Length > 0 && reports.All(report => report.Success) ? Exit.Done : Exit.No;
    }

    [GlobalSetup]
    public async Task Fill()
    {
        dex.GrowTo(2000);
        dex.Rest();
        owner =
            (await Protocols.Tests.Store.DirectStores.Start(3, SpaceKind.Hashed, new MemoryBudget(long.MaxValue), TimeProvider.System))[0];
        for (var written = 0; written < Keys; written += Batch)
        {
            await WriteToThreeCopies();
        }
    }

    [Benchmark]
    public Position LocateKey() => dex.Protocol.Locate(NextKey);

    [Benchmark]
    public async ValueTask<long> ReadUnderLease() => (await owner.Execute(new Operation(OperationKind.Get, NextKey))).Version;

    [Benchmark(OperationsPerInvoke = Batch)]
    public async ValueTask<int> WriteToThreeCopies() => (await owner.ExecuteBatch(Writes())).Length;

    [Benchmark(OperationsPerInvoke = Batch)]
    public object? SerializeAndReadWrite() => serializer.Deserialize<Operation[]>(serializer.SerializeToArray(Writes()));

    [Benchmark]
    public Arrived? DexLookup() => dex.Route(dex.Roster.Members[0].Name, dex.Protocol.Locate(NextKey));

    [Benchmark]
    public void DexJoinAndLeave()
    {
        dex.Apply(Change.Join("visitor"));
        dex.Apply(Change.Leave("visitor"));
    }

    private Operation[] Writes()
    {
        var writes = new Operation[Batch];
        for (var writer = 0; writer < Batch; writer++)
        {
            writes[writer] = new Operation(OperationKind.Put, NextKey, value, Id: new RequestId(writer, calls));
        }

        return writes;
    }
}
