using OrleansOverlay.Lab.Adversaries;
using OrleansOverlay.Lab.Measures;
using OrleansOverlay.Lab.Snapshots;

namespace OrleansOverlay.Lab.Tests.Dex;

public sealed class DexChurnTests
{
    /// <summary>A plain run gives each adversary one of the four settings, in turn. The rest are sweeps.</summary>
    public static TheoryData<string, string, string> EveryAttack =>
    [
        .. from adversary in Adversary.Names.Index()
           from setting in EverySetting.Select(row => row.Data).Index()
           select EveryKind.Suite.SweepUnless(
               setting.Index == adversary.Index % 4,
               new TheoryDataRow<string, string, string>(adversary.Item, setting.Item.Item1, setting.Item.Item2)),
    ];

    public static TheoryData<string, string> EverySetting =>
        [("scatter", "staggered"), ("scatter", "simplified"), ("paper", "staggered"), ("paper", "simplified")];

    [Theory]
    [MemberData(nameof(EveryAttack))]
    public void The_invariants_hold_after_every_step_from_0_nodes_through_several_inflations_and_back(
        string adversary, string preset, string rebuild)
    {
        var simulator = Checked(preset, rebuild, seed: 1);

        simulator.AttackUntil(adversary, 120, seed: 1);
        simulator.Attack(adversary, 30, seed: 2);
        Assert.True(simulator.Sequencer.Gauges["inflations"] >= 3);
        simulator.AttackUntil(adversary, 1, seed: 3);
        Assert.True(simulator.Sequencer.Gauges["deflations"] >= 1);
        simulator.AttackUntil(adversary, 0, seed: 4);

        Assert.True(adversary == "mass" || simulator.Censuses == 0);
    }

    [Theory]
    [MemberData(nameof(EverySetting))]
    public void A_handful_of_nodes_is_an_ordinary_size(string preset, string rebuild)
    {
        var simulator = Checked(preset, rebuild, seed: 5);
        for (var round = 0; round < 100; round++)
        {
            simulator.AttackUntil("random", simulator.Random.Next(9), seed: round);
            for (var ticks = 0; simulator.Sequencer.HasUnfinishedWork && round % 3 == 0; ticks++)
            {
                Assert.True(ticks < 30, "rebuilds follow each other for ever");
                simulator.Tick();
            }
        }

        Assert.Equal(0, simulator.Censuses);
    }

    [Theory]
    [MemberData(nameof(EverySetting))]
    public void Batches_of_any_size_are_repaired_in_every_part_of_a_rebuild(string preset, string rebuild)
    {
        var simulator = Checked(preset, rebuild, seed: 6);
        var reasons = new HashSet<string?>();
        simulator.Sequencer.StepEnded += step => reasons.Add(step.Census);
        var (random, joined) = (simulator.Random, 0);
        for (var round = 0; round < 240; round++)
        {
            var names = simulator.Roster.Members.Select(node => node.Name).ToArray();
            var size = 1 + (int)(names.Length * Math.Pow(random.NextDouble(), 5) * 0.7);
            var grows = names.Length < 3 || (names.Length < 250 && random.Next(5) < (round % 80 < 50 ? 4 : 1));
            var kind = grows ? ChangeKind.Join : (ChangeKind)random.Next(2);
            random.Shuffle(names);
            simulator.Apply([.. Enumerable.Range(0, size).Select(i => new Change(kind, grows ? $"b{joined++}" : names[i]))]);
        }

        Assert.Subset(new HashSet<string?> { null, Repairs.MoreThanHalf }, reasons);
    }

    [Theory]
    [InlineData("random", "staggered")]
    [InlineData("hub", "staggered")]
    [InlineData("cut", "staggered")]
    [InlineData("mass", "staggered")]
    [InlineData("oscillate", "staggered")]
    [InlineData("cut", "simplified")]
    public void Scatter_keeps_its_gap_and_its_degree_from_100_nodes_on(string adversary, string rebuild)
    {
        var simulator = Create("scatter", rebuild, seed: 7);
        var seen = new HashSet<bool>();
        simulator.Sequencer.StepEnded += step =>
        {
            if (step.Nodes >= 100 && (step.Number % 4 == 0 || step.Changed > 1))
            {
                var (view, rebuilding) = (simulator.View(), simulator.Sequencer.HasUnfinishedWork);
                seen.Add(rebuilding);
                Assert.InRange(Spectrum.Of(simulator.Protocol, view).Gap, rebuild == "staggered" ? 0.30 : 0.18, 1);
                Assert.InRange(Graph.OfLinks(view).MaxDegree, 1, rebuilding ? 32 : 24);
            }
        };

        simulator.AttackUntil(adversary, 420, seed: 7);
        simulator.AttackUntil(adversary, 99, seed: 8);

        Assert.Contains(false, seen);
        Assert.True(seen.Contains(true) || rebuild == "simplified" || adversary == "mass");
    }

    [Theory]
    [MemberData(nameof(EverySetting))]
    public void The_same_seed_gives_the_same_bytes(string preset, string rebuild)
    {
        Assert.Equal(Run(9), Run(9));
        Assert.NotEqual(Run(9), Run(10));

        string Run(int seed)
        {
            var simulator = Create(preset, rebuild, seed);
            simulator.GrowTo(60);
            simulator.Attack("mass", 10, seed);
            return Snapshot.Of(simulator).ToJsonString();
        }
    }

    internal static Simulator Create(string preset, string rebuild, int seed) =>
        new(Blueprint.Parse("dex", $"preset={preset}", $"rebuild={rebuild}"), seed);

    /// <summary>A simulator that fails the test at the first step after which an invariant is broken.</summary>
    internal static Simulator Checked(string preset, string rebuild, int seed)
    {
        var simulator = Create(preset, rebuild, seed);
        simulator.Sequencer.StepEnded += step =>
        {
            if (simulator.Check() is [_, ..] violations)
            {
                Assert.Fail($"seed {seed}, {step}: {string.Join("; ", violations)}");
            }
        };
        return simulator;
    }
}
