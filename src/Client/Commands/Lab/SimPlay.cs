using System.CommandLine.Parsing;
using System.Text.Json;
using OrleansOverlay.Lab.Comparison;
using OrleansOverlay.Lab.Measures;
using OrleansOverlay.Lab.Simulation;
using OrleansOverlay.Lab.Snapshots;

namespace OrleansOverlay.Client.Commands;

/// <summary>
/// <c>sim --play</c>: another program is the adversary. It is told the graph, and then gets exactly one line of JSON for
/// each line that it sends, so neither side can be left waiting. A move that is refused changes nothing.
/// </summary>
internal sealed class SimPlay(Simulator simulator, Inspector inspector)
{
    public const string Moves = "join ID… [--via ID], leave ID…, crash ID…, tick, measure or snapshot";

    private readonly LinkJournal journal = new(simulator);
    private readonly List<StepReport> steps = [];

    public static void Answer(object answer) => Console.Out.WriteLine(JsonSerializer.Serialize(answer, Output.OneLine));

    /// <summary>Plays until the moves end, or an invariant breaks.</summary>
    /// <returns>How many moves were refused.</returns>
    public int Run(TextReader moves)
    {
        simulator.Sequencer.StepEnded += steps.Add;
        Answer(new { Nodes = simulator.Roster.Members.Select(member => member.Name), Links = journal.Read().Added });
        var refused = 0;
        for (var number = 1; inspector.Violations.Count == 0 && moves.ReadLine() is { } line; number++)
        {
            try
            {
                Answer(Make([.. CommandLineParser.SplitCommandLine(line)]));
            }
            catch (OverlayException refusal)
            {
                refused++;
                Answer(new { Error = $"line {number}: {refusal.Message}" });
            }
        }

        return refused;
    }

    private static Change[] ChangesOf(string[] words)
    {
        Change[] changes = words switch
        {
            ["join", .. var nodes, "--via", var contact] => [.. nodes.Select(node => Change.Join(node, contact))],
            ["join", .. var nodes] => [.. nodes.Select(node => Change.Join(node))],
            ["leave", .. var nodes] => [.. nodes.Select(Change.Leave)],
            ["crash", .. var nodes] => [.. nodes.Select(Change.Crash)],
            _ => [],
        };
        if (changes.Length == 0 || changes.Any(change => change.Node.StartsWith("--", StringComparison.Ordinal)))
        {
            throw OverlayException.BadInput($"that is not a move; use {Moves}");
        }

        return changes;
    }

    private object Make(string[] words)
    {
        switch (words)
        {
            case ["measure"]:
                var graph = Reading.Of(simulator.Protocol, simulator.View(), at: 0);
                return new { graph.Nodes, graph.Gap, graph.MetropolisGap, graph.MaxDegree, graph.Pieces, graph.LargestPiece };
            case ["snapshot"]:
                return Snapshot.Of(simulator);
            case ["tick"]:
                simulator.Tick();
                return Consequences();
            default:
                simulator.Apply(ChangesOf(words));
                return Consequences();
        }
    }

    private object Consequences()
    {
        var costs = Totals.Of(steps);
        var (added, removed) = journal.Read();
        steps.Clear();
        return new
        {
            Step = simulator.Sequencer.Steps,
            Nodes = simulator.Roster.Count,
            costs.Messages,
            costs.Rounds,
            costs.EdgeChanges,
            costs.Censuses,
            Added = added,
            Removed = removed,
            simulator.Sequencer.Gauges,
            inspector.Violations,
        };
    }
}
