import { useState } from "react";
import { useMission } from "../live/store";
import { useVariable } from "../mission/workspace";
import { FieldKnowledge } from "../plan/FieldKnowledge";
import { Imports } from "../plan/Imports";
import { Section, Table } from "../ui/containers";
import { figure } from "../ui/format";
import { useCan } from "../ui/session";
import { Amount, Answer, useAnswer } from "./Answer";
import { useModel } from "./api";
import { Download, Downloads } from "./Downloads";
import { StrategyFindings } from "./FindingsList";
import { LeftOut } from "./LeftOut";
import { ModelPanel } from "./ModelPanel";
import { Question } from "./Question";
import { Regions } from "./Regions";
import { SampleReview } from "./SampleReview";
import { Series } from "./Series";
import { SimulatedSamples } from "./SimulatedSamples";
import { StyleForm } from "./StyleForm";

export function ResultsPanel() {
  const { id, sample_count } = useMission("id", "sample_count");
  const [variable, answer, canEdit] = [useVariable(), useAnswer(), useCan("scientist")];
  const model = useModel(id, variable.name);
  const [crs, setCrs] = useState("auto");

  return (
    <>
      <div className="panel-body">
        <SimulatedSamples />
        <Answer view="results" />
        <StrategyFindings />
        <LeftOut />
        {answer && canEdit && (
          <Section title="Limit and total" aside="ask for more">
            <Question key={variable.name} />
          </Section>
        )}
        {answer && <Regions />}
        {answer && answer.levels.length > 0 && (
          <Section title="Levels" aside="area and volume by depth">
            <Table header={["Deeper than", "Area", "Volume"]}>
              {answer.levels.map(({ depth, area, volume }) => (
                <tr key={depth}>
                  <td>{depth}</td>
                  <Amount line={area} />
                  <Amount line={volume} />
                </tr>
              ))}
            </Table>
          </Section>
        )}
        {answer && canEdit && (
          <Section title="Colours and contours">
            <StyleForm key={variable.name} />
          </Section>
        )}
        {model && (
          <Section title="Model" aside={model.validation && `RMSE ${figure(model.validation.rmse)}`}>
            <ModelPanel key={variable.name} model={model} />
          </Section>
        )}
        {answer && (
          <Section title="What is known of the field">
            <FieldKnowledge key={variable.name} />
          </Section>
        )}
        <Section
          title="Samples"
          aside={`${sample_count.toLocaleString("en")}${model?.suspects.length ? ` · ${model.suspects.length} suspect` : ""}`}
          open={!sample_count}
        >
          <SampleReview suspects={model?.suspects ?? []} />
          {canEdit && <Imports />}
        </Section>
        <Section title="Downloads" open>
          <Downloads {...{ crs, setCrs }} />
        </Section>
        <Series />
      </div>
      <div className="panel-foot row">
        <Download
          className="primary grow"
          label="Download the report"
          path={`report.html?${new URLSearchParams({ crs: crs || "auto" })}`}
        />
      </div>
    </>
  );
}
