using System.Globalization;
using OrleansOverlay.Lab.Adversaries;
using OrleansOverlay.Protocols.Dex;

namespace OrleansOverlay.Lab.Tests.Dex;

public sealed class DexSettingsTests
{
    [Fact]
    public void With_nothing_set_a_preset_is_as_it_was_defined_and_the_blueprint_names_no_number()
    {
        Assert.Equal(Preset.Scatter, PresetOf("preset=scatter"));
        Assert.Equal(Preset.Paper, PresetOf("preset=paper"));
        Assert.Equal("dex preset=scatter rebuild=staggered", Blueprint.Parse("dex").ToString());
    }

    [Fact]
    public void The_loads_and_the_cycles_follow_the_settings()
    {
        var simulator = new Simulator(Blueprint.Parse("dex", "min-load=3", "max-load=18", "growth=3"), 1);
        List<double> cycles = [];
        simulator.Sequencer.StepEnded += _ => cycles.Add(simulator.Sequencer.Gauges["p"]);

        simulator.GrowTo(100);

        var loads = simulator.View().Nodes.Select(node => ((DexState)node.State).Load((int)cycles[^1])).ToList();
        Assert.Equal([5, 17, 53, 163, 491], cycles.Distinct());
        Assert.Equal(3, loads.Min());
        Assert.InRange(loads.Max(), 9, 18);
    }

    [Theory]
    [InlineData("growth=3", "from 2.5 to 7.5, and a deflation may start at")]
    [InlineData("min-load=4", "each would call for the other")]
    [InlineData("inflate-below=1.5", "must lie within min-load and max-load")]
    [InlineData("deflate-above=7.5", "the two cycles give a node 11.25 vertices")]
    [InlineData("min-load=3 max-load=16 growth=2.78 deflate-above=12.7", "must hold up to 17 vertices each")]
    [InlineData("min-load=2.5", "the nearest is '2'")]
    [InlineData("theta=NaN", "it takes 0.001…0.125")]
    [InlineData("theta=0,05", "it takes 0.001…0.125")]
    [InlineData("growth=", "it takes 1.5…6")]
    public void Numbers_that_do_not_fit_together_are_refused_with_the_cause(string setting, string saying) =>
        Assert.Contains(saying, Assert.Throws<OverlayException>(() => PresetOf(setting)).Message, StringComparison.Ordinal);

    [Theory]
    [InlineData(0, 4)]
    [InlineData(4, 50, Traits = ["Size", "Sweep"])]
    public void Whatever_numbers_are_accepted_keep_the_invariants_through_growth_oscillation_and_batches(int first, int count)
    {
        Assert.All(Enumerable.Range(first, count), seed =>
        {
            var blueprint = AnyAccepted(new Random(seed));
            var simulator = new Simulator(blueprint, seed);
            simulator.Sequencer.StepEnded += step =>
            {
                string[] faults = [.. simulator.Check(), .. step.Census is null or Repairs.MoreThanHalf ? [] : (string[])[step.Census]];
                Assert.True(faults.Length == 0, $"{blueprint}, seed {seed}, {step}: {string.Join("; ", faults)}");
            };

            simulator.AttackUntil("random", 70, seed);
            simulator.Attack("oscillate", 60, seed);
            simulator.Attack("mass", 12, seed);
            while (simulator.Roster.Count > 0)
            {
                simulator.Attack("shrink", 1, seed);
                var before = Rebuilds();
                while (simulator.Sequencer.HasUnfinishedWork && simulator.Roster.Count < 12)
                {
                    simulator.Tick();
                    Assert.True(Rebuilds() - before < 10, $"{blueprint}, seed {seed}: rebuilds follow each other for ever");
                }
            }

            double Rebuilds() =>
                simulator.Sequencer.Gauges.GetValueOrDefault("inflations") + simulator.Sequencer.Gauges.GetValueOrDefault("deflations");
        });
    }

    private static Preset PresetOf(string settings) =>
        ((DexProtocol)Blueprint.Parse("dex", settings.Split(' ')).CreateProtocol()).Preset;

    private static Blueprint AnyAccepted(Random random)
    {
        while (true)
        {
            var settings = Kinds.Find("dex").Settings.Where(_ => random.Next(3) > 0)
                .Select(setting => $"{setting.Name}={AnyValue(setting)}").ToList();
            if (Record.Exception(() => Blueprint.Parse("dex", settings)) is null)
            {
                return Blueprint.Parse("dex", settings);
            }
        }

        string AnyValue(Setting setting)
        {
            if (setting.Values.Split('…').Length == 1)
            {
                return random.GetItems(setting.Values.Split('|'), 1)[0];
            }

            // Low values are the likelier ones, since they leave the least room.
            var ends = Array.ConvertAll(setting.Values.Split('…'), end => double.Parse(end, CultureInfo.InvariantCulture));
            var value = ends[0] + ((ends[1] - ends[0]) * Math.Pow(random.NextDouble(), 3));
            return setting.Nearest(value.ToString("G3", CultureInfo.InvariantCulture));
        }
    }
}
