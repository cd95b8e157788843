using OrleansOverlay.Lab.Adversaries;
using OrleansOverlay.Silo;

namespace OrleansOverlay.Client.Commands;

internal static class AttackCommand
{
    private const int MaxSteps = 100_000_000;
    private const int MaxClashes = 20;

    private static readonly Option<string> Name = new("--adversary") { Description = string.Join(", ", Adversary.Names), Required = true };

    private static readonly Option<int> Seed = new("--seed")
    {
        Description = "Fixes the adversary's own choices",
        DefaultValueFactory = _ => 1,
    };

    private static readonly Option<int> Steps =
        new Option<int>("--steps") { Description = "How many moves it makes", HelpName = "n", Required = true }.Between(0, MaxSteps);

    public static Command Create() => new Command("attack", "Let an adversary add and remove nodes") { Name, Steps, Seed }.Runs(Run);

    private static Task<int> Run(Invocation call)
    {
        var (name, moves) = (Adversary.CheckName(call.Required(Name)), call.Get(Steps));
        return Connection.WithOverlay(call, async overlay =>
        {
            var target = new LiveTarget(overlay, Batches.AfterCtrlC(call));
            await target.Refresh();
            var (adversary, counts) = (Adversary.Create(name, target, call.Get(Seed)), new int[3]);
            var steps = await Batches.Counted($"Attacking ({name})", moves, "moves", async advance =>
            {
                for (var made = 0; made < moves && await Move(adversary, target, call.Cancellation) is [_, ..] batch; made++)
                {
                    counts[(int)batch[0].Kind] += batch.Count;
                    advance(1);
                }
            });

            var status = await overlay.Status(call.Cancellation);
            var (joins, leaves, crashes) = (counts[(int)ChangeKind.Join], counts[(int)ChangeKind.Leave], counts[(int)ChangeKind.Crash]);
            return call.Output.Result(
                new { adversary = name, steps, joins, leaves, crashes, status.Nodes, status.Totals.Censuses },
                $"{Output.Count(steps, "move")}: {joins:#,0} joined, {leaves:#,0} left, {crashes:#,0} crashed; "
                + $"nodes now: {status.Nodes:#,0}.");
        }, create: true);
    }

    private static async Task<IReadOnlyList<Change>> Move(Adversary adversary, LiveTarget target, CancellationToken cancellation)
    {
        for (var clashes = 0; ; await target.Refresh())
        {
            cancellation.ThrowIfCancellationRequested();
            try
            {
                return await adversary.Step();
            }
            catch (OverlayException refusal) when (refusal.Refusal is Refusal.NotFound or Refusal.Duplicate && ++clashes < MaxClashes)
            {
                // Another client, or a silo's death, has changed the members. Nothing of this move was applied.
            }
        }
    }
}
