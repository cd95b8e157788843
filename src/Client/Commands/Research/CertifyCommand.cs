using OrleansOverlay.Lab.Certificates;
using OrleansOverlay.Protocols.Lift;

namespace OrleansOverlay.Client.Commands;

internal static class CertifyCommand
{
    /// <summary>The last level's tables then take about a gigabyte at the highest degree.</summary>
    private const int MostNodes = 1 << 24;

    public static Command Create()
    {
        var degree = new Option<string>("--degree")
        {
            Description = $"The setting of lift: {LiftKinds.Degree.Values}",
            DefaultValueFactory = _ => LiftKinds.Degree.Default,
        };
        var nodes = new Option<int?>("--nodes")
        {
            Description = "Stop at the level that holds this many nodes. Default: the last level that is built in",
        }.Between(2, MostNodes);
        return new Command("certify", "Find the seeds of lift's levels again, and check their eigenvalues")
        {
            degree, nodes,
        }.Runs(call => Run(call, call.Required(degree), call.Get(nodes)));
    }

    private static async Task<int> Run(Invocation call, string degree, int? nodes)
    {
        var family = ((LiftProtocol)Blueprint.Parse("lift", $"degree={degree}").CreateProtocol()).Family;
        var depth = nodes is { } size ? Leaves.LevelOf(size) : family.Levels;
        var levels = await Output.WithProgress("Certifying", progress => Task.Run(() =>
        {
            List<CertifiedLevel> found = [];
            foreach (var level in LiftCertificate.Recompute(family, depth, call.Cancellation))
            {
                found.Add(level);
                progress((double)level.Level / depth);
            }

            return found;
        }));

        var wrong = levels.Find(level => level.Differs);
        var (bound, gap) = (NewEigenvalues.RamanujanBound(family.Degree), LiftCertificate.GuaranteedGap(family.Degree));
        var verdict = wrong is not null
            ? $"Level {wrong.Level} is built with seed {wrong.BuiltIn}, but the first that passes is {wrong.Seed}."
            : $"Every new eigenvalue is within {bound:0.0000} + {NewEigenvalues.Error}, so the gap is at least "
                + $"{Math.Floor(gap * 1e4) / 1e4} up to {levels[^1].Nodes:#,0} nodes.";
        return call.Output.Result(
            new { Ok = wrong is null, family.Degree, Bound = bound, NewEigenvalues.Error, Gap = gap, Levels = levels },
            () => Show(levels, verdict),
            wrong is null ? Exit.Done : Exit.No);
    }

    private static void Show(List<CertifiedLevel> levels, string verdict)
    {
        Output.Table(
            ["Level", "Nodes", "Seed", "Built in", "Largest new eigenvalue", "Lowest gap of the links"],
            levels.Select(level => new object?[]
            {
                level.Level, level.Nodes, level.Seed, level.BuiltIn, level.Eigenvalue, level.LinkGap,
            }));
        Output.Line(verdict);
    }
}
