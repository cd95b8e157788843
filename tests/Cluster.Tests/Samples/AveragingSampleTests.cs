using System.Diagnostics;
using System.Globalization;
using System.Text.RegularExpressions;

namespace OrleansOverlay.Cluster.Tests;

public sealed class AveragingSampleTests
{
    private const int Peers = 200;

    [Fact, Trait("Size", "Sweep")]
    public async Task Peers_agree_in_fewer_rounds_and_packets_on_lift_than_on_dex()
    {
        await using var cluster = await TestCluster.Start(silos: 1);

        var (onLift, onDex) = (await Measure("lift"), await Measure("dex"));

        Assert.True(onLift.Rounds < onDex.Rounds && onLift.Packets < onDex.Packets, $"lift took {onLift}, and dex {onDex}");

        async Task<(int Rounds, int Packets)> Measure(string kind)
        {
            await using var crowd = await Crowd(cluster, kind);
            var cost = CostOf(kind, await crowd.NextLine());
            await End(crowd);
            return cost;
        }
    }

    [Fact, Trait("Size", "Sweep")]
    public async Task Peers_go_on_agreeing_through_churn_a_rolling_restart_and_while_all_silos_are_down()
    {
        await using var cluster = await TestCluster.Start(silos: 3, durable: true);
        await using var crowd = await Crowd(cluster, "lift");
        CostOf("at first", await crowd.NextLine());

        // The next agreement is asked for first, so that it is sought while the silos restart.
        var meanwhile = crowd.Ask($"{Peers - 20}");
        foreach (var silo in await cluster.Silos())
        {
            (await cluster.Console("cluster", "stop-silo", silo.Name)).Ok();
            (await cluster.Console("cluster", "start-silo", silo.Name)).Ok();
            await ListSilos(cluster);
            TestContext.Current.TestOutputHelper!.WriteLine($"{silo.Name} has restarted");
        }

        CostOf("with 20 killed, during a rolling restart", await meanwhile);
        CostOf("with 20 new", await crowd.Ask($"{Peers}"));

        await cluster.Local.Kill();
        CostOf("with every silo down", await crowd.Ask(""));
        await End(crowd);
    }

    private static async Task<RunningProgram> Crowd(TestCluster cluster, string kind)
    {
        var (python, script) = (Programs.Require("python3"), Path.Combine(PublicApi.Checkout, "samples", "averaging", "crowd.py"));
        await cluster.Create(0, Blueprint.Parse(kind), name: kind);
        string[] arguments = [script, await ListSilos(cluster), $"{Peers}", "--overlay", kind, "--round", "0.5", "--lease", "15"];
        return new RunningProgram(new ProcessStartInfo(python, arguments));
    }

    /// <returns>The file from which the peers learn the silos' addresses.</returns>
    private static async Task<string> ListSilos(TestCluster cluster)
    {
        var file = Path.Combine(cluster.Local.Folder, "silos.txt");
        await File.WriteAllLinesAsync(file, (await cluster.Silos()).Select(silo => silo.Http).OfType<string>(), Token);
        return file;
    }

    private static async Task End(RunningProgram crowd)
    {
        crowd.Process.StandardInput.Close();
        Assert.Equal(0, await crowd.Ended());
    }

    /// <summary>The crowd says this only once every peer's estimate is the true average.</summary>
    private static (int Rounds, int Packets) CostOf(string when, string report)
    {
        TestContext.Current.TestOutputHelper!.WriteLine($"{when}: {report}");
        var cost = Regex.Match(report, @"peers agree on .* after (\d+) rounds and (\d+) packets");
        Assert.True(cost.Success, report);
        return (Number(1), Number(2));

        int Number(int group) => int.Parse(cost.Groups[group].Value, CultureInfo.InvariantCulture);
    }
}
