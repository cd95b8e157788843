using System.Reflection;
using System.Text.RegularExpressions;

namespace OrleansOverlay.Cluster.Tests;

/// <summary>Programs written for a release keep compiling. The lists under api/released are frozen, and no test rewrites them.</summary>
public sealed class ReleasedApiTests
{
    private const string Declaration = @"^((?:\w+ )*(?:namespace|class|record|struct|interface|enum) ([\w.]+)(?:<.*?>)?)(?: : (.*))?";

    private const string Example = """
        namespace N
        {
            public class A : N.IPair<int, int>
            {
                public int Count { get; init; }
                [return: Names(new string[] {
                        "From",
                        "To"})]
                public int[] Find([Cancellation] string[] keys, int limit = 1) { }
            }
            public class B
            {
                public int Count { get; init; }
                public void Add([System.Runtime.CompilerServices.ParamCollection] N.List items) { }
            }
        }
        """;

    [Theory]
    [MemberData(nameof(PublicApi.Names), MemberType = typeof(PublicApi))]
    public void Every_released_member_is_still_there(string package)
    {
        var gone = Gone(Released(package), PublicApi.Of(package));

        Assert.True(gone.Count == 0, $"released, but gone or changed:\n{string.Join('\n', gone)}");
    }

    [Theory]
    [MemberData(nameof(PublicApi.Names), MemberType = typeof(PublicApi))]
    public void No_released_type_that_users_can_implement_has_a_new_abstract_member(string package)
    {
        const BindingFlags Own = BindingFlags.Public | BindingFlags.NonPublic | BindingFlags.Instance | BindingFlags.DeclaredOnly;
        var released = Promises(Released(package)).ToLookup(promise => promise.Type, promise => promise.Text);

        var added =
            from type in PublicApi.Packages[package].GetExportedTypes()
            where released.Contains(type.FullName!)
            let members = released[type.FullName!].ToList()
            where type.IsInterface || members.Exists(text => text.StartsWith($"protected {type.Name}(", StringComparison.Ordinal))
            from method in type.GetMethods(Own)
            where method.IsAbstract && method.Name != "<Clone>$"
            let name = Regex.Replace(method.Name, "^(get|set)_", "") is var plain and not "Item" ? plain : "this"
            where !members.Exists(text => Regex.IsMatch(text, $@" {name}(\(|\[| \{{)"))
            select $"{type.Name}.{method.Name}";

        // Its internal members have always kept users from deriving from it.
        Assert.All(added, member => Assert.StartsWith("QuorumSystem.", member, StringComparison.Ordinal));
    }

    [Theory]
    [InlineData("[Cancellation] ", "", 0)]
    [InlineData("    public class B", "    [Hidden(\"]\")]\n    public class B : N.IB", 0)]
    [InlineData(": N.IPair<int, int>", ": N.IA, N.IPair<int, int>", 0)]
    [InlineData("{ get; init; }", "{ get; init; }\n        public int More { get; }", 0)]
    [InlineData(" : N.IPair<int, int>", "", 1)]
    [InlineData("int limit = 1", "int limit = 1, bool all = false", 1)]
    [InlineData("string[] keys", "string keys", 1)]
    [InlineData("[System.Runtime.CompilerServices.ParamCollection] ", "", 1)]
    [InlineData("public class B", "public sealed class B", 1)]
    [InlineData("{ get; init; }", "{ get; }", 2)]
    [InlineData("B\n    {\n        public int Count { get; init; }", "B\n    {", 2)]
    [InlineData("namespace N", "namespace M", 9)]
    public void Additions_and_attributes_pass_and_any_other_change_is_found(string before, string after, int broken)
    {
        Assert.Contains(before, Example, StringComparison.Ordinal);

        Assert.Equal(broken, Gone(Example, Example.Replace(before, after, StringComparison.Ordinal)).Count);
    }

    private static string Released(string package) =>
        File.ReadAllText(Path.Combine(PublicApi.Checkout, "api", "released", $"{package}.txt"));

    private static List<string> Gone(string released, string now) =>
        [.. Promises(released).Except(Promises(now)).Select(promise => $"{promise.Type}: {promise.Text}")];

    /// <summary>Each type's declaration, each of its bases, and each of its members, with a property's accessors apart.</summary>
    private static IEnumerable<(string Type, string Text)> Promises(string list)
    {
        // The namespace and the types round the current line, one for each level of indentation.
        List<string> scope = [];
        foreach (var line in WithoutAttributes(list).Split('\n').Where(line => line.Trim() is not ("" or "{" or "}")))
        {
            var text = line.Trim();
            scope = [.. scope.Take(line.IndexOf(text, StringComparison.Ordinal) / 4)];
            var declared = Regex.Match(text, Declaration);
            var property = Regex.Match(text, @"^(.*) \{ ((?:[\w ]+; )+)\}$");
            IEnumerable<string> parts = [text];
            if (declared.Success)
            {
                scope.Add(declared.Groups[2].Value);
                parts = scope.Count == 1 ? [] : [declared.Groups[1].Value, .. Bases(declared.Groups[3].Value)];
            }
            else if (property.Success)
            {
                parts = property.Groups[2].Value.Split("; ", StringSplitOptions.RemoveEmptyEntries)
                    .Select(accessor => $"{property.Groups[1].Value} {{ {accessor}; }}");
            }

            foreach (var part in parts)
            {
                yield return (string.Join('.', scope), part);
            }
        }
    }

    // A comma between angle brackets does not end a base.
    private static IEnumerable<string> Bases(string list) =>
        Regex.Matches(list, @"[\w.]+(<((?<open><)|(?<-open>>)|[^<>])*>)?").Select(match => $"derives from {match.Value}");

    // The generator writes 'params' on a collection as an attribute, but callers rely on it.
    private static string WithoutAttributes(string list) => Regex.Replace(
        list.ReplaceLineEndings("\n").Replace("[System.Runtime.CompilerServices.ParamCollection]", "params", StringComparison.Ordinal),
        """(?<=[ (])\[("[^"]*"|\[\]|[^\]"])+\] ?""",
        "");
}
